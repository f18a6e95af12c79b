"""The batch engine, and its comparison with the model."""

from dataclasses import replace

import numpy as np
import pytest

from evsense.recordings import read_signal
from evsense_hdl import verilog
from evsense_models import InputError, MissingToolError, Signal, VerificationError, synthetic_ecg
from evsense_models.samplers import LevelCrossing, Pas, Uniform
from evsense_sim import compare_streams, rtl_engine

ECG = synthetic_ecg(20).signal


def test_record_100_gives_the_pas_check_values(data):
    core = Pas(threshold=400)
    events = list(core.stream(read_signal(data / "mitdb/100"), rtl_engine(core)).blocks())
    index = np.concatenate([block.index for block in events])
    assert len(index) == 31_761
    assert index[:12].tolist() == [0, 8, 36, 53, 68, 77, 83, 87, 107, 173, 177, 224]


@pytest.mark.parametrize(
    ("hysteresis", "events", "levels"), [(False, 57_278, 64_715), (True, 26_388, 33_288)]
)
def test_record_100_gives_the_level_crossing_check_values(data, hysteresis, events, levels):
    codes = read_signal(data / "mitdb/100").codes
    engine = rtl_engine(LevelCrossing(threshold=40, hysteresis=hysteresis))
    delta, value = engine.feed(codes)
    assert len(delta) + len(engine.flush()[0]) == events
    # No port counts levels, but they follow from the events.
    level = value // 40
    if not hysteresis:  # an event names the level crossed, and the signal may now lie below it
        level -= codes[delta.cumsum()] < value
    assert np.abs(np.diff(level)).sum() == levels


def test_every_core_agrees_with_its_model_on_real_ecg(core, data):
    engine = rtl_engine(core)
    for record, factor in (("108", 0.25), ("203", 1), ("207", 3)):
        signal = Signal(read_signal(data / "mitdb" / record).codes[:40_000], 360)
        chosen = replace(core, threshold=int(core.threshold * factor))
        result = compare_streams(chosen, signal, engine)
        assert (result.mismatches, result.events) == (0, len(chosen.sample(signal)))


def test_chunks_gaps_and_changing_thresholds_give_the_model_s_events(core):
    random = np.random.default_rng(3)
    engine, model = rtl_engine(core), core.model()
    for codes in np.split(ECG.codes, [0, 1, 2, 500, 501, 4000]):
        thresholds = random.integers(0, 2 * core.threshold, len(codes))
        assert np.array_equal(engine.feed(codes, thresholds), model.feed(codes, thresholds))
    gapped = Signal(ECG.codes, 360, observed=[(5, 6), (10, 3000), (3100, 7200)])
    assert compare_streams(core, gapped, engine).passed


def test_two_engines_of_one_design_keep_their_own_state():
    first, second = rtl_engine(Pas()), rtl_engine(Pas())
    first.feed([1, 2, 3])
    assert np.array_equal(second.feed([7, 7]), [[0], [7]])
    assert np.array_equal(first.flush(), [[2], [3]])


def test_a_difference_is_placed_in_the_recording(mutated):
    text = mutated(Pas(), r"assign out_sample = kept;", "assign out_sample = kept + (kept == 900);")
    codes = np.zeros(100, dtype=int)
    codes[70] = 900
    signal = Signal(codes, 360, observed=[(0, 20), (50, 100)])
    result = compare_streams(Pas(), signal, rtl_engine(Pas(), verilog=text))
    first = result.first_difference
    assert (result.passed, result.mismatches, first.number) == (False, 1, 4)
    assert (first.expected, first.actual) == ((70, 1, 900), (70, 1, 901))
    assert [item.sample_index for item in first.inputs] == list(range(65, 76))
    assert "70         900         400  <- model, RTL" in first.describe()


def test_rtl_that_hangs_chatters_or_stops_is_an_error_and_not_a_crash(mutated):
    faults = """
        assign in_ready = threshold != 1;
        always @(posedge clk) if (rst_n && threshold == 3) $stop;
    """
    text = mutated(Pas(), r"assign in_ready = .*;", faults)
    text = text.replace("out_valid <= ", "out_valid <= threshold == 2 ? 1'b1 : ")
    for threshold, cause in enumerate(["stopped taking", "more events", r"\$stop"], 1):
        with pytest.raises(VerificationError, match=cause):
            rtl_engine(Pas(), verilog=text).feed([1, 2, 3], threshold)


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="`sample_bits`"):
        rtl_engine(Pas()).feed([1 << 15])
    with pytest.raises(InputError, match="only a model"):
        compare_streams(Uniform(), ECG)


def test_with_no_compiler_amaranth_s_simulator_steps_in(core, monkeypatch, tmp_path, caplog):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    signal = Signal(ECG.codes[:130], 360, observed=[(0, 30), (40, 130)])
    result = compare_streams(replace(core, threshold=9), signal)
    assert (result.passed, result.simulator) == (True, "Amaranth's simulator")
    assert result.events > 6
    assert "Amaranth's simulator" in caplog.text
    with pytest.raises(MissingToolError, match=r"apt install g\+\+"):
        rtl_engine(core, verilog=verilog(core))
