"""Synthesise every core, and rewrite the tables in the docs and the figures that we ship.

Needs the ``fpga`` extra, and Debian's opensta and qflow-tech-osu018.
Run: python scripts/synthesis_table.py [cores] [opensta] [ice40]
"""

import hashlib
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from crosscheck import compare_with_opensta
from evsense.files.outputs import json_text, write_text
from evsense.flows.synthesis import SynthesisResult, synthesise
from evsense.flows.synthesis.libraries import find_library
from evsense.recordings import open_recording
from evsense_firmware.power_reports.shipped import FIGURES_FILE
from evsense_hdl import verilog
from evsense_hdl.export import top_name
from evsense_hdl.peripheral import Peripheral, peripheral_verilog
from evsense_hdl.synthesis import fit_ice40, map_to_cells
from evsense_hdl.synthesis.delay import analyse_delays
from evsense_models.samplers import Core, Fan, LevelCrossing, Pas
from evsense_sim.gates import consumption, uniform_activity

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs/hardware/synthesis.md"
FIGURES = ROOT / "firmware/evsense_firmware/power_reports" / FIGURES_FILE

LIBRARY, RECORD, DURATION_S = "ihp-sg13g2", "mitdb/100", 120
SECOND_LIBRARY = "/usr/share/qflow/tech/osu018/osu018_stdcells.lib"
CORES: dict[str, Core] = {
    "pas": Pas(),
    "pas --no-peak-rule": Pas(peak_rule=False),
    "pas --serial": Pas(serial=True),
    "pas --serial --no-peak-rule": Pas(serial=True, peak_rule=False),
    "lc": LevelCrossing(),
    "lc --hysteresis": LevelCrossing(hysteresis=True),
    "lc --power-of-two": LevelCrossing(power_of_two=True),
    "lc --power-of-two --hysteresis": LevelCrossing(power_of_two=True, hysteresis=True),
    "fan": Fan(),
    "fan --serial": Fan(serial=True),
}
ON_FPGA = ("pas", "pas --serial", "lc", "lc --power-of-two", "fan", "fan --serial")
PAPER = [
    ["Zanoli et al., TSMC 40 nm", "2,591", "144", "7.09", "428", "1", "not stated", ""],
    ["the same, high-Vt cells", "", "", "", "35", "1", "not stated", ""],
]


def markdown(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    rule = ["---"] + ["--:"] * (len(heading) - 1)
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in [heading, rule, *rows])


def scaled(value: float | None, unit: float, decimals: int = 1) -> str:
    return "" if value is None else f"{value / unit:,.{decimals}f}"


def fingerprint(core: Core) -> str:
    """Tells whether a core's Verilog is still the one that was measured."""
    return hashlib.sha256(re.sub(r"//.*", "", verilog(core)).encode()).hexdigest()[:16]


def measure(core: Core, duration_s: float = DURATION_S) -> SynthesisResult:
    return synthesise(core, LIBRARY, open_recording(RECORD), duration_s=duration_s)


def core_table() -> str:
    results = {label: measure(core) for label, core in CORES.items()}
    write_text(FIGURES, shipped(results))
    rows: list[Sequence[object]] = [
        [
            f"`{label}`",
            f"{result.area_um2:,.0f}",
            result.flip_flops,
            scaled(result.delay_s, 1e-9),
            scaled(result.leakage_w, 1e-9, 0),
            result.clocks_per_sample,
            scaled(result.energy_per_sample_j, 1e-12),
            scaled(result.total_w, 1e-9, 0),
        ]
        for label, result in results.items()
    ]
    peripheral = Peripheral(Pas())
    netlist = map_to_cells(peripheral_verilog(peripheral), peripheral.top, find_library(LIBRARY))
    delays = analyse_delays(netlist)
    leakage_w = consumption(netlist, delays, uniform_activity(netlist, 0)).leakage_w
    label = f"`pas --bus apb`, FIFO of {peripheral.fifo_depth}"
    figures = [scaled(delays.longest_s, 1e-9), scaled(leakage_w, 1e-9, 0), "", "", ""]
    rows.append([label, f"{netlist.area_um2:,.0f}", f"{netlist.flip_flops:,}", *figures])
    heading = ["Core", "Area (µm²)", "Flip-flops", "Delay (ns)", "Leakage (nW)", "Clocks a sample"]
    return markdown([*heading, "Energy a sample (pJ)", "Total at 360 Hz (nW)"], rows + PAPER)


def opensta_table() -> str:
    rows = []
    for name, liberty in (("SG13G2", LIBRARY), ("OSU 180 nm", SECOND_LIBRARY)):
        netlist = map_to_cells(verilog(Pas()), top_name(Pas()), find_library(liberty))
        for like_for_like, how in ((False, "as it is"), (True, "like for like")):
            calm, busy = (
                compare_with_opensta(netlist, toggles, like_for_like=like_for_like)
                for toggles in (0.1, 0.5)
            )
            ratios = (calm.delay, calm.leakage, calm.dynamic, busy.dynamic)
            rows.append([f"{name}, {how}", *(f"{ratio:.2f}" for ratio in ratios)])
    heading = [
        "Ours ÷ OpenSTA's",
        "Delay",
        "Leakage",
        "Dynamic, 0.1 toggles a clock",
        "Dynamic, 0.5",
    ]
    return markdown(heading, rows)


def ice40_table() -> str:
    fits = {label: fit_ice40(verilog(CORES[label]), top_name(CORES[label])) for label in ON_FPGA}
    rows = [
        [f"`{label}`", f"{fit.luts:,}", fit.flip_flops, scaled(fit.fmax_hz, 1e6)]
        for label, fit in fits.items()
    ]
    return markdown(["Core", "LUTs", "Flip-flops", "Fmax (MHz)"], rows)


def shipped(results: dict[str, SynthesisResult]) -> str:
    cores = [
        {
            "label": label,
            "verilog": fingerprint(CORES[label]),
            "sampler": result.sampler,
            "settings": {
                key: value for key, value in result.settings.items() if key != "threshold"
            },
            "clocks_per_sample": result.clocks_per_sample,
            **{
                key: float(f"{getattr(result, key):.5g}")
                for key in ("area_um2", "leakage_w", "energy_per_sample_j")
            },
        }
        for label, result in results.items()
    ]
    source = f"evsense synth: IHP SG13G2 (130 nm, typical), first {DURATION_S} s of {RECORD}"
    return json_text(
        {"format": "evsense-core-figures", "version": 1, "source": source, "cores": cores}
    )


def replace_table(name: str, table: str) -> None:
    print(table, flush=True)
    marks = rf"(<!-- {name} -->\n).*?(<!-- end -->)"
    page = PAGE.read_text(encoding="utf-8")
    write_text(PAGE, re.sub(marks, lambda at: at[1] + table + at[2], page, flags=re.DOTALL))


def main() -> None:
    tables = {"cores": core_table, "opensta": opensta_table, "ice40": ice40_table}
    names = sys.argv[1:] or list(tables)
    if not set(names) <= set(tables):
        sys.exit(__doc__)
    for name in names:
        replace_table(name, tables[name]())


if __name__ == "__main__":
    main()
