"""The cores pass co-simulation with their coverage closed."""

import numpy as np
import pytest

from evsense_models import InputError, Signal, synthetic_ecg
from evsense_models.samplers import Fan, KnowledgeBased, LevelCrossing, Pas, Uniform
from evsense_sim import cosimulate
from evsense_sim.cosim.cases import functional_cases
from evsense_sim.cosim.stimulus import recorded

NARROW = {"sample_bits": 12, "delta_bits": 6, "threshold_bits": 11}


def test_every_core_passes_with_its_coverage_closed(core):
    signal = Signal(synthetic_ecg(10).signal.codes, 360, observed=[(3, 900), (1000, 3600)])
    result = cosimulate(core, signal, coverage=True)
    assert result.passed, result.describe_failure()
    assert result.events == len(core.sample(signal))
    assert result.coverage.closed, result.coverage
    assert result.waveform is None


@pytest.mark.parametrize(
    "core",
    [
        Pas(threshold=0, sample_bits=33, delta_bits=3, threshold_bits=36, peak_rule=False),
        Pas(threshold=0, sample_bits=2, delta_bits=2, threshold_bits=1),
        Pas(threshold=0, sample_bits=5, delta_bits=7, threshold_bits=13, serial=True),
        LevelCrossing(threshold=0, sample_bits=7, delta_bits=3, threshold_bits=9, hysteresis=True),
        LevelCrossing(threshold=0, sample_bits=13, delta_bits=5, power_of_two=True),
        Fan(threshold=0, sample_bits=31, delta_bits=9, threshold_bits=3),
        Fan(threshold=0, sample_bits=3, delta_bits=5, threshold_bits=6, serial=True),
    ],
    ids=str,
)
def test_odd_widths_and_options_pass_with_an_asynchronous_reset(core):
    result = cosimulate(core, reset="async", seed=1)
    assert result.passed, result.describe_failure()
    assert "flat lines" in result.scenarios


def test_icarus_sees_no_x_after_reset(core, tool):
    tool("iverilog")
    signal = Signal(synthetic_ecg(1).signal.codes, 360)
    result = cosimulate(core, signal, simulator="icarus", seed=None)
    assert result.passed, result.describe_failure()
    assert result.simulator.startswith("Icarus")


def test_a_sampler_that_steers_the_core_is_played_with_its_thresholds():
    ecg, sampler = synthetic_ecg(30).signal, KnowledgeBased(causal=True)
    signal = Signal(ecg.codes, 360, scale=ecg.info.scale, observed=[(0, 5000), (5500, 10_800)])
    result = cosimulate(sampler, signal, seed=None)
    assert (result.passed, result.events) == (True, len(sampler.sample(signal)))
    assert result.events != len(sampler.hardware(signal.info).sample(signal))


@pytest.mark.parametrize(
    ("arguments", "told"),
    [(["pas"], "such as Pas"), ([Pas(), "ecg.csv"], "open_recording"), ([Uniform()], "no Verilog")],
)
def test_what_is_no_core_or_no_signal_is_refused(arguments, told):
    with pytest.raises(InputError, match=told):
        cosimulate(*arguments)


def test_a_tame_stimulus_leaves_cases_open():
    core = Pas()
    transfers = [piece for _, piece in recorded(core, core, Signal(np.arange(50), 360))]
    cases = functional_cases(core, [np.concatenate(transfers)], handshake=0b1)
    assert [name for name, met in cases.items() if met] == [
        "the first sample is sent",
        "a flush sends the last sample",
        "the core is ready and no sample comes",
    ]


def test_logic_that_no_stimulus_reaches_leaves_coverage_open(mutated, tmp_path):
    core = LevelCrossing(**NARROW)
    dead = """reg [199:0] spare; always @(posedge clk) if (out_valid && !started) spare <= 0;
        wire [3:0] padded;
        assign padded = { 2'h0, spare[0], 1'h1 };"""
    (tmp_path / "edit.v").write_text(mutated(core, "^endmodule", f"{dead}\nendmodule"))
    result = cosimulate(core, rtl=[tmp_path / "edit.v"], coverage=True)
    assert result.passed
    assert not result.coverage.closed
    assert any("spare <= 0" in name for name in result.coverage.lines.missed)
    toggles = result.coverage.toggles
    assert toggles.share < 0.95
    assert {name[11:-5] for name in toggles.waived} == {f"padded[{bit}]" for bit in (0, 2, 3)}
    assert "evsense_lc.padded[1]:0->1" in toggles.missed
    assert all("assign padded = {" in reason for reason in toggles.waived.values())


def test_a_gated_core_passes_and_only_its_gates_constants_are_waived():
    result = cosimulate(LevelCrossing(**NARROW), clock_gating=True, coverage=True)
    assert result.passed
    assert result.coverage.closed
    assert result.coverage.lines.waived
    assert all("(cond_else)" in name for name in result.coverage.lines.waived)
