"""The synthesised sampler of Zanoli et al., Table I, beside ours in an open process."""

from evsense_models.samplers import Pas

from ..recordings import open_recording
from .table import PaperTable, Row

_PROCESS = "The processes differ."


def circuit() -> PaperTable:
    """Cells, area, delay and power of the single-cycle PAS."""
    from ..flows.synthesis import synthesise

    ours = synthesise(Pas(), "ihp-sg13g2", open_recording("mitdb/100"), duration_s=120)

    def scaled(value: float | None, unit: float) -> float | None:
        return None if value is None else value / unit

    return PaperTable(
        "Zanoli et al., Table I: the synthesised PAS",
        "The paper used Design Compiler and TSMC's 40 nm process at its fast corner. Ours is "
        "`evsense synth pas --liberty ihp-sg13g2 --recording mitdb/100 --duration 120`: Yosys "
        "and IHP's 130 nm process at its typical corner, with 16-bit widths. The processes "
        "differ, so only the counts compare directly. The paper misprints µm² as nm².",
        [
            Row(
                "Combinational cells",
                1220,
                ours.cells - ours.flip_flops,
                0,
                "Our mapping uses no adder cells.",
            ),
            Row("Flip-flops", 144, ours.flip_flops, 0, "The paper does not list its registers."),
            Row(
                "Combinational area (µm²)",
                2083,
                ours.area_um2 - ours.flip_flop_area_um2,
                0,
                _PROCESS,
            ),
            Row("Flip-flop area (µm²)", 508, ours.flip_flop_area_um2, 0, _PROCESS),
            Row("Delay (ns)", 7.09, scaled(ours.delay_s, 1e-9), 2, _PROCESS),
            Row("Leakage (µW)", 0.428, scaled(ours.leakage_w, 1e-6), 3, _PROCESS),
            Row(
                "Dynamic power (µW)",
                1.242,
                scaled(ours.dynamic_w, 1e-6),
                4,
                "Ours is at 360 samples/s. The paper does not state its clock.",
            ),
            Row(
                "Dynamic energy in 20 s (pJ)",
                63.1,
                scaled(ours.dynamic_w, 1e-12 / 20),
                1,
                "The paper multiplies its power by the path delay. That gives the energy of a "
                "sample only if its report was made with a clock of that period.",
            ),
        ],
    )


TABLES = (circuit,)
