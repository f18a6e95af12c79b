"""Map a core, simulate its netlist against the golden model, and price what it did."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from evsense_firmware.power_reports.own import FORMAT, RESULT_FILE
from evsense_hdl import timing, verilog
from evsense_hdl.export import top_name
from evsense_hdl.synthesis import Netlist, map_to_cells
from evsense_hdl.synthesis.delay import analyse_delays
from evsense_hdl.synthesis.mapping import cell_models
from evsense_hdl.synthesis.netlist import CONSTANTS
from evsense_models import InputError, Signal, Source, VerificationError, synthetic_ecg
from evsense_models.arguments import checked
from evsense_models.quantities import format_quantity
from evsense_models.samplers import Core, Sampler
from evsense_models.samplers.parameters import settings_of
from evsense_sim import compare_streams
from evsense_sim.gates import Activity, GateEngine, consumption, saif

from ...choice import SamplerChoice
from ...files.leftovers import EarlierFiles, checksums
from ...files.outputs import check_output_folder, json_text, write_text
from ...progress import log
from .libraries import find_library
from .result import SynthesisResult
from .signoff import constraints, scripts

DEFAULT_CLOCKS = 1_000_000
_FEW_SAMPLES = 1000
_MAX_CLOCK_HZ = 1e10
_LEFT_OUT = "the synthesised figures leave out wires, glitches and the clock tree"


@checked
def synthesise(
    sampler: Sampler | SamplerChoice | str,
    liberty: str | Path,
    signal: Source | None = None,
    output: str | Path | None = None,
    *,
    reset: str = "sync",
    clock_hz: float | None = None,
    duration_s: float | None = None,
    dont_use: Sequence[str] = (),
) -> SynthesisResult:
    """Synthesise a core and measure its power at gate level.

    Args:
        sampler: A sampler that has hardware.
        liberty: A Liberty file, or ``"ihp-sg13g2"``.
        signal: The recording to simulate; a synthetic ECG by default.
        output: Where to write the result, the netlist, the SAIF and the sign-off scripts.
        reset: ``"sync"`` or ``"async"``.
        clock_hz: The clock for the SDC, the SAIF and dynamic power; by default the slowest that
            keeps up with the signal. The energy of a sample does not depend on it.
        duration_s: How much to simulate; by default what fits in a million clocks.
        dont_use: Cells to leave out. ``*`` matches any text.

    Raises:
        VerificationError: The netlist's events are not the golden model's.
    """
    if clock_hz is not None and not 1e-3 <= clock_hz <= _MAX_CLOCK_HZ:
        raise InputError(f"--clock must be from 1 mHz to 10 GHz, not {clock_hz:g} Hz")
    if duration_s is not None and not 0 < duration_s < math.inf:
        raise InputError(f"--duration must be above 0 s, not {duration_s:g}")
    if output is not None:
        check_output_folder(Path(output), [RESULT_FILE])
    choice = SamplerChoice.of(sampler)
    source = choice.acquire(synthetic_ecg().signal if signal is None else signal)
    core = choice.tuned([source]).build_core(source.info)
    rtl, clocks_per_sample = verilog(core, reset=reset), timing(core).clocks_per_sample
    library = find_library(liberty)

    log.info("mapping %s to %s", top_name(core), library.name)
    netlist = map_to_cells(rtl, top_name(core), library, dont_use=dont_use)
    delays = analyse_delays(netlist)

    info = source.info
    limit = DEFAULT_CLOCKS // clocks_per_sample
    if duration_s is not None:
        limit = max(round(min(duration_s * info.fs_hz, info.length)), 1)
    samples, events, activity = _simulate(core, netlist, Signal.load(source, limit))
    if duration_s is None and limit < info.length:
        log.warning(
            "the netlist ran on the first %.0f s of %.0f s; evsense synth --duration sets that",
            limit / info.fs_hz,
            info.duration_s,
        )
    spent = consumption(netlist, delays, activity)

    def per_sample(joules: float | None) -> float | None:
        return None if joules is None else joules / samples

    data_toggles = np.delete(activity.toggles, [*range(CONSTANTS), *netlist.inputs["clk"]])
    result = SynthesisResult(
        design=netlist.top,
        sampler=core.name,
        settings=settings_of(core),
        reset=reset,
        library=library.name,
        library_sha256=library.sha256,
        voltage_v=library.voltage_v,
        area_um2=round(netlist.area_um2, 6),
        flip_flop_area_um2=round(netlist.flip_flop_area_um2, 6),
        cells=len(netlist.instances),
        flip_flops=netlist.flip_flops,
        cell_counts=netlist.cell_counts,
        delay_s=delays.longest_s,
        recording="a synthetic ECG" if info.synthetic else f"recording {info.name}".strip(),
        samples=samples,
        events=events,
        clocks_per_sample=clocks_per_sample,
        toggles_per_clock=float(data_toggles.mean()) / activity.clocks,
        clock_hz=clock_hz or info.fs_hz * clocks_per_sample,
        leakage_w=spent.leakage_w,
        internal_energy_per_sample_j=per_sample(spent.internal_j),
        switching_energy_per_sample_j=per_sample(spent.switching_j),
        clock_pin_energy_per_sample_j=per_sample(spent.clock_pin_j),
        energy_per_sample_j=per_sample(spent.dynamic_j),
        notes=(),
    )
    result = replace(result, notes=_notes(result, info.fs_hz))
    if output is None:
        return result
    inputs = [library.path, *getattr(signal, "paths", ())]
    return _write(result, rtl, netlist, activity, Path(output), inputs)


def _simulate(core: Core, netlist: Netlist, signal: Signal) -> tuple[int, int, Activity]:
    """The samples and events that were compared, and the netlist's activity."""
    log.info("simulating %d cells on %d samples", len(netlist.instances), signal.info.length)
    engine = GateEngine(core, netlist)
    comparison = compare_streams(core, signal, engine)
    if comparison.first_difference:
        raise VerificationError(
            f"the netlist of {netlist.top} in {netlist.library.path} differs from the golden "
            f"model; {comparison.first_difference.describe()}"
        )
    if not comparison.samples:
        raise InputError("the stretch to simulate holds no valid sample; give a longer --duration")
    return comparison.samples, comparison.events, engine.activity()


def _notes(result: SynthesisResult, fs_hz: float) -> tuple[str, ...]:
    notes = [_LEFT_OUT]
    figures = {
        "delay tables": result.delay_s,
        "leakage with a unit": result.leakage_w,
        "internal power tables and voltage": result.energy_per_sample_j,
    }
    notes += [f"the library gives no {what}" for what, value in figures.items() if value is None]
    if result.delay_s and result.delay_s * result.clock_hz > 1:
        fastest = format_quantity(1 / result.delay_s, "Hz")
        notes.append(f"the netlist misses its clock: its longest path allows {fastest}")
    if result.clock_hz < fs_hz * result.clocks_per_sample:
        needed = format_quantity(fs_hz * result.clocks_per_sample, "Hz")
        notes.append(f"this clock cannot keep up with the recording, which needs {needed}")
    if result.samples < _FEW_SAMPLES:
        notes.append(f"with only {result.samples} samples, reset and flush weigh on the energy")
    return tuple(notes)


def _write(
    result: SynthesisResult,
    rtl: str,
    netlist: Netlist,
    activity: Activity,
    folder: Path,
    inputs: list[Path],
) -> SynthesisResult:
    top, clock_hz = netlist.top, result.clock_hz
    files = {
        f"{top}.v": rtl,
        f"{top}_netlist.v": netlist.verilog(),
        "cells.v": cell_models(netlist),
        f"{top}.saif": saif(netlist, activity, clock_hz),
        f"{top}.sdc": constraints(netlist, clock_hz),
        **scripts(netlist, clock_hz, result.toggles_per_clock),
    }
    check_output_folder(folder, [*files, RESULT_FILE], inputs)
    earlier = EarlierFiles.listed_in(folder / RESULT_FILE, FORMAT)
    for name, text in files.items():
        write_text(folder / name, text)
    written = [folder / name for name in files]
    result = replace(result, path=folder / RESULT_FILE, sha256=checksums(folder, written))
    write_text(folder / RESULT_FILE, json_text(result.to_json()))
    earlier.remove_all_but(written, inputs)
    return result
