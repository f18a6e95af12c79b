"""``run`` and ``sweep`` as users call them: the flow, and then the writing of its output folder."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import ParamSpec, TypeVar

from ..files.beats import write_beats
from ..files.events import write_events
from ..files.leftovers import EarlierFiles, checksums
from ..files.outputs import json_text, write_csv, write_text
from ..flows import run as run_flow
from ..flows import sweep as sweep_flow
from ..flows.curve import trade_off_curve
from ..flows.run import RunResult, run_paths
from ..flows.sweep import SweepResult
from ..progress import log
from .pages import run_page, sweep_page

__all__ = ["run", "sweep"]

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result", RunResult, SweepResult)


def _write_run(result: RunResult) -> RunResult:
    sampled = result.sampled
    info = sampled.recording.info
    core = sampled.sampler.rtl_core_for(sampled.events.info.source)
    folder = result.files[0].parent
    paths = run_paths(folder, sampled.task, core)
    log.info("writing the report")
    # These are made before any file is written, so that a failure leaves the folder as it was.
    texts = {"report": run_page(result, *trade_off_curve(result), result.command)}
    if core is not None:
        from evsense_hdl import verilog

        texts["verilog"] = verilog(core)
    earlier = EarlierFiles.listed_in(paths["result"], "evsense-run")
    write_events(paths["events"], sampled.events)
    if "marks" in paths:
        write_beats(paths["marks"], sampled.found, info, unreliable=sampled.unreliable)
    for role, text in texts.items():
        write_text(paths[role], text)

    optional = [paths[role] for role in ("marks", "verilog") if role in paths]
    if result.synthesis and (saved := result.synthesis.path):
        optional += [saved, *(saved.with_name(name) for name in result.synthesis.sha256)]
    result = replace(result, sha256=checksums(folder, optional))
    write_text(paths["result"], json_text(result.to_json()))
    inputs = [*sampled.recording.paths, *result.node.paths]
    earlier.remove_all_but([*result.files, *optional], inputs)
    return result


def _write_sweep(result: SweepResult) -> SweepResult:
    data = result.to_json()
    page, rows = sweep_page(result, result.command), data["designs"]
    report, summary, table = result.files
    write_text(report, page)
    write_text(summary, json_text(data))
    write_csv(table, list(rows[0]), (list(row.values()) for row in rows))
    return result


def _then_write(
    flow: Callable[_Arguments, _Result], write: Callable[[_Result], _Result]
) -> Callable[_Arguments, _Result]:
    """A function with the flow's arguments and docstring that also writes the result's files."""

    @wraps(flow)
    def flow_then_write(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        result = flow(*args, **kwargs)
        return write(result) if result.files else result

    flow_then_write.__module__ = __name__  # so that pickle finds this function and not the flow
    return flow_then_write


run = _then_write(run_flow.run, _write_run)
sweep = _then_write(sweep_flow.sweep, _write_sweep)
