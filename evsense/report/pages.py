"""The pages of ``run`` and ``sweep``: one HTML file each, which needs no network."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import jinja2

from evsense_models.quantities import format_life

from ..choice import BASELINE
from ..flows.energy import EnergyEstimate, Node
from ..flows.judging.designs import Design
from ..flows.provenance import versions
from ..flows.sampled import SampledRecording
from ..tasks.protocol import Task
from . import wording
from .trace import trace_data

if TYPE_CHECKING:
    from ..flows.run import RunResult
    from ..flows.sweep import SweepResult


def run_page(
    result: "RunResult", curve: Sequence[Design], curve_s: float, command: str | None
) -> str:
    """The report of a run. ``curve`` is its design, then others, on the first ``curve_s``."""
    sampled = result.sampled
    trial = sampled.trial
    return _render(
        "run.html",
        sampled,
        result.energy,
        result.node,
        _quality_data(curve, curve[0] if curve else None, sampled.task, None),
        answer=wording.run_answer(result),
        subject=wording.describe_recording(sampled.recording.info),
        quality=trial.score[sampled.task.key],
        scored_against=sampled.task.scored_against(trial.labelled),
        event_rate_hz=trial.rates.event_rate_hz,
        bits_per_s=trial.rates.bits_per_s,
        curve_s=curve_s,
        synthesis=result.synthesis and result.synthesis.to_json(),
        notes=result.notes,
        command=command,
    )


def sweep_page(result: "SweepResult", command: str | None) -> str:
    """The report of a sweep."""
    design, task = result.example_design, result.task
    assert design.energy is not None
    # The charts show each setting on each platform once, under its cheapest wake-up policy.
    cheapest: dict[tuple[str, str], Design] = {}
    for item in sorted(result.designs, key=lambda item: item.power_w or float("inf")):
        cheapest.setdefault((item.platform, repr(item.choice)), item)
    shown = [item for item in result.designs if item is cheapest[item.platform, repr(item.choice)]]
    return _render(
        "sweep.html",
        result.example,
        design.energy,
        design.node,
        _quality_data(shown, result.best, task, result.constraints.quality_limit(task)),
        answer=wording.sweep_answer(result),
        subject=wording.describe_records(result),
        quality=design.quality,
        scored_against=result.scored_against,
        event_rate_hz=design.event_rate_hz,
        bits_per_s=design.bits_per_s,
        result=result,
        recommended=list(filter(None, result.best_by_platform.values())),
        front=sorted(
            (d for d in result.designs if d.pareto), key=lambda d: (d.platform, d.power_w)
        ),
        notes=result.notes,
        command=command,
    )


def _quality_data(
    designs: Sequence[Design], chosen: Design | None, task: Task, limit: float | None
) -> dict[str, Any]:
    points = [
        {
            "series": design.choice.label,
            "platform": design.platform,
            "rate": design.event_rate_hz,
            "power": design.power_w,
            "quality": None if design.quality is None else design.quality * task.display_factor,
            "front": design.pareto,
            "chosen": design is chosen,
            "title": f"{design.choice}: {task.show(design.quality)}, "
            f"{design.event_rate_hz:.3g} events/s, {wording.watts(design.power_w)}",
        }
        for design in designs
    ]
    return {
        "label": task.label,
        "percent": task.higher_is_better,
        "limit": limit,
        "baseline": BASELINE.label,
        "series": list(dict.fromkeys(design.choice.label for design in designs)),
        "platform": (chosen or designs[0]).platform if designs else None,
        "points": points,
    }


def _render(
    template: str,
    sampled: SampledRecording,
    energy: EnergyEstimate,
    node: Node,
    quality_data: dict[str, Any],
    **context: Any,
) -> str:
    budgets = [energy.design, *filter(None, [energy.baseline])]
    parts = [{part.name: part for part in budget.parts} for budget in budgets]
    labels = (energy.sampler, "uniform baseline")
    trace = trace_data(sampled)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("evsense.report", "page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {
        "watts": wording.watts,
        "life": format_life,
        "duration": wording.duration,
    }
    return environment.get_template(template).render(
        context,
        wording=wording,
        sampled=sampled,
        task=sampled.task,
        energy=energy,
        parts=parts,
        settings={"sampler": sampled.sampler.name, **asdict(sampled.sampler)},
        node=dict(energy.node) | node.to_json(),
        versions=versions(),
        shown_s=trace["shown_s"],
        data={
            "trace": trace,
            "quality": quality_data,
            "energy": [
                {"label": label, "parts": {name: part.power_w for name, part in side.items()}}
                for label, side in zip(labels, parts, strict=False)
            ],
        },
    )
