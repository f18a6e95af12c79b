"""Price a load on a node. A design and its uniform baseline go through the same code."""

from dataclasses import fields, replace
from typing import Any

from evsense_models import InputError
from evsense_models.options import all_spelled

from ..figure import Figure
from . import scope
from .budget import Budget, OverloadError
from .design import Design
from .estimate import EnergyEstimate
from .load import Load
from .node import Node
from .unused import unused_options
from .windows import spread


def price_load(load: Load, node: Node, *, baseline: bool = True) -> EnergyEstimate:
    """A load's power on a node, beside that of sampling uniformly at the same rate.

    Args:
        load: The stream, summarised in the node's windows.
        node: The node.
        baseline: Whether to price uniform sampling too. It always takes the wake-up policy and
            FIFO level that suit it best.

    Raises:
        OverloadError: The design does not fit the node.
    """
    design = _design(load, node)
    budget, uniform_budget = design.budget(), None
    notes = [*design.notes, *scope.warnings(design)]
    if load.projected and node.processing is None:
        notes.insert(0, f"{_projections(load)}, so both it and the baseline stream")
    if baseline:
        try:
            uniform = Design(load.uniform(), _rival(design), design.processing, design.radio)
        except OverloadError as error:
            notes.append(f"there is no baseline, since with uniform sampling {error}")
        else:
            uniform_budget = uniform.budget()
            if load.baseline_is_rebuilt and uniform.output.packed_bytes is not None:
                notes.append(
                    "the baseline packs the lines between the events, which take fewer bits than "
                    "the real samples would; evsense run packs the recording itself"
                )
            if not load.traits.keeps_everything:
                notes += [f"with uniform sampling {note}" for note in uniform.notes]
    notes += unused_options(design, budget)

    battery = {
        item.name: getattr(node.parts.battery, item.name) for item in fields(node.parts.battery)
    }
    return EnergyEstimate(
        design=budget,
        baseline=uniform_budget,
        sampler=load.sampler,
        event_rate_hz=float(spread(load.counts.sent, load.events).sum()) / design.duration_s,
        duration_s=design.duration_s,
        node=_summary(design),
        battery={k: v for k, v in battery.items() if isinstance(v, Figure) and v.source},
        sampler_power_source=design.sampler_power_source,
        notes=all_spelled(dict.fromkeys(notes)),
        caveats=tuple(scope.caveats(design)),
        left_out=tuple(dict.fromkeys(scope.left_out(design))),
    )


def price_design(load: Load, node: Node) -> Budget:
    """The design's budget alone, for a search that prices many. See :func:`price_load`."""
    return _design(load, node).budget()


def _design(load: Load, node: Node) -> Design:
    parts = node.parts
    if load.window_s != parts.platform.window:
        raise InputError(
            f"this load was summarised in windows of {load.window_s:g} s, and the node's are "
            f"{parts.platform.window:g} s; give both the same window"
        )
    if load.projected and node.processing == "on-node":
        raise OverloadError(f"{_projections(load)}; use --processing stream")
    processing = node.processing or ("stream" if load.projected else "on-node")
    radio = parts.streaming_radio if processing == "stream" else parts.platform.radio
    if processing == "stream" and radio is None:
        raise OverloadError(f"streaming {load.sampler} needs a radio; choose one with --radio")
    return Design(load, node, processing, radio)


def _rival(design: Design) -> Node:
    """The baseline's node. Projections cannot be packed, so their baseline is not either."""
    node = design.node.for_rival()
    return replace(node, packing="fixed") if design.load.projected and node.packet_format else node


def _projections(load: Load) -> str:
    return f"{load.sampler} sends projections that only the receiver can decode"


def _packing(design: Design) -> str | None:
    if design.output.values is None:
        return None
    return "fixed" if design.output.packed_bytes is None else "packed"


def _summary(design: Design) -> dict[str, Any]:
    node = design.node
    platform, battery = node.parts.platform, node.parts.battery
    return {
        "platform": platform.name,
        "clock_hz": node.processor_clock_hz,
        "adc": design.adc.name,
        "radio": design.radio.name if design.radio else None,
        "regulator": platform.regulator.name if platform.regulator else None,
        "battery": battery.name or f"{1000 * battery.capacity.value:g} mAh",
        "flash": design.flash.name if design.flash else None,
        "processing": design.processing,
        "packing": _packing(design),
        "placement": "core" if design.has_core else "software",
        "bus": design.best.route.bus,
        "clock_gating": node.clock_gating,
        "window_s": platform.window,
    }
