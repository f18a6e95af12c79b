"""The golden models of the samplers that have hardware."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evsense_models import InputError, Signal, measure_fidelity, measure_rates, synthetic_ecg
from evsense_models.samplers import Fan, LevelCrossing, Pas, Uniform
from evsense_models.samplers.pas import pas_step

VARIANTS = [
    (Pas, {}),
    (Pas, {"peak_rule": False}),
    (LevelCrossing, {}),
    (LevelCrossing, {"hysteresis": True}),
    (LevelCrossing, {"power_of_two": True}),
    (Fan, {}),
]
every_core = pytest.mark.parametrize(("kind", "options"), VARIANTS)

full_scale = st.lists(st.integers(-32768, 32767), min_size=1, max_size=80)
wandering = st.lists(st.integers(-30, 30), min_size=1, max_size=200).map(np.cumsum)
signals = st.one_of(full_scale, wandering).map(np.array)
thresholds = st.one_of(st.integers(0, 60), st.integers(0, 65535))


def run(core, codes, threshold=None, cuts=()):
    model = core.model()
    threshold = np.broadcast_to(core.threshold if threshold is None else threshold, len(codes))
    parts = zip(np.split(codes, cuts), np.split(threshold, cuts), strict=True)
    events = [model.feed(*part) for part in parts] + [model.flush()]
    delta, value = map(np.concatenate, zip(*events, strict=True))
    return np.cumsum(delta).tolist(), value.tolist()


@pytest.fixture(scope="module")
def record_100(data):
    import wfdb

    record = wfdb.rdrecord(str(data / "mitdb/100"), physical=False, channel_names=["MLII"])
    return Signal(record.d_signal[:, 0], record.fs)


def test_pas_check_value(record_100):
    events = Pas(threshold=400).sample(record_100)
    assert len(events) == 31_761
    assert events.index[:12].tolist() == [0, 8, 36, 53, 68, 77, 83, 87, 107, 173, 177, 224]


@pytest.mark.parametrize(
    ("hysteresis", "events", "levels"), [(False, 57_278, 64_715), (True, 26_388, 33_288)]
)
def test_level_crossing_check_values(record_100, hysteresis, events, levels):
    rates = measure_rates(LevelCrossing(threshold=40, hysteresis=hysteresis).stream(record_100))
    assert (rates.events, rates.levels_crossed) == (events, levels)


@every_core
@given(codes=signals, data=st.data())
def test_any_split_gives_the_same_events(kind, options, codes, data):
    core = kind(delta_bits=4, **options)
    changing = data.draw(st.lists(thresholds, min_size=len(codes), max_size=len(codes)))
    cuts = sorted(data.draw(st.lists(st.integers(0, len(codes)), max_size=6)))
    assert run(core, codes, changing, cuts) == run(core, codes, changing)


@every_core
@given(codes=signals, threshold=thresholds)
def test_events_span_the_signal_and_fit_their_ports(kind, options, codes, threshold):
    index, value = run(kind(threshold=threshold, delta_bits=3, **options), codes)
    assert (index[0], value[0], index[-1]) == (0, codes[0], len(codes) - 1)
    assert all(1 <= later - earlier <= 7 for earlier, later in pairwise(index))
    assert codes.min() <= min(value) <= max(value) <= codes.max()


@every_core
def test_a_flat_line_sends_an_event_when_the_counter_is_full(kind, options):
    assert run(kind(delta_bits=4, **options), np.full(40, 7)) == ([0, 15, 30, 39], [7] * 4)


@every_core
def test_a_second_flush_adds_nothing_and_sampling_goes_on(kind, options):
    model = kind(**options).model()
    model.feed([3, 3, 3])
    assert [part.tolist() for part in model.flush()] == [[2], [3]]
    assert len(model.flush()[0]) == 0
    assert len(model.feed([3] * 5)[0]) == 0
    assert model.flush()[0].tolist() == [5]


@every_core
def test_nothing_spans_a_gap(kind, options):
    codes = np.r_[np.zeros(10, int), np.full(5, 10**9), np.full(10, 500)]
    events = kind(**options).sample(Signal(codes, 100, observed=[(0, 10), (15, 25)]))
    assert events.index.tolist() == [0, 9, 15, 24]
    assert np.flatnonzero(np.isnan(events.reconstruct())).tolist() == [10, 11, 12, 13, 14]


def twice_the_areas(codes, index):
    return [
        abs(2 * np.trapezoid(codes[a : b + 1]) - (codes[a] + codes[b]) * (b - a))
        for a, b in pairwise(index)
    ]


@given(codes=signals, threshold=thresholds)
def test_pas_bounds_the_area_without_the_peak_rule(codes, threshold):
    index, value = run(Pas(threshold=threshold, peak_rule=False), codes)
    assert value == codes[index].tolist()
    assert max(twice_the_areas(codes, index), default=0) <= threshold


def test_the_peak_rule_breaks_that_bound():
    codes = synthetic_ecg().signal.codes
    assert max(twice_the_areas(codes, run(Pas(threshold=400), codes)[0])) > 400


def test_the_compiled_model_is_the_plain_function():
    codes = synthetic_ecg(5).signal.codes
    results = []
    for step in (pas_step, pas_step.plain):
        state, delta, value = np.zeros(7, np.int64), np.zeros_like(codes), np.zeros_like(codes)
        count = step(state, codes, np.full_like(codes, 400), delta, value, 65535, 1)
        results.append((count, state.tolist(), delta.tolist(), value.tolist()))
    assert results[0] == results[1]
    assert results[0][0] > 20


@given(codes=signals, data=st.data())
def test_fan_keeps_each_sample_within_the_threshold_it_was_taken_at(codes, data):
    bounds = data.draw(st.lists(thresholds, min_size=len(codes), max_size=len(codes)))
    index, value = run(Fan(), codes, bounds)
    assert value == codes[index].tolist()
    for a, b in pairwise(index):
        for i in range(a, b):
            line = codes[a] * (b - i) + codes[b] * (i - a)
            assert abs(line - codes[i] * (b - a)) <= bounds[i] * (b - a)


def test_fan_uses_its_whole_bound_and_a_tie_is_inside():
    assert run(Fan(threshold=5), np.array([0, 5, 0]))[0] == [0, 2]
    assert run(Fan(threshold=4), np.array([0, 5, 0]))[0] == [0, 1, 2]


def test_the_widest_parameters_do_not_overflow():
    codes = np.tile([-(2**32), 2**32 - 1], 8)
    wide = {"sample_bits": 33, "delta_bits": 24, "threshold_bits": 36}
    assert run(Fan(threshold=2**36 - 1, **wide), codes)[0] == [0, 15]
    assert run(Pas(threshold=0, **wide), codes)[0] == list(range(16))


def test_level_crossing_sends_the_last_level_of_a_jump():
    codes = np.array([5, 9, 47, 41, 39, -15, -15])
    assert run(LevelCrossing(threshold=10), codes) == ([0, 2, 4, 5, 6], [5, 40, 40, -10, -15])
    assert run(LevelCrossing(threshold=10, hysteresis=True), codes) == (
        [0, 2, 5, 6],
        [5, 40, -10, -15],
    )


@given(codes=signals)
def test_a_step_of_zero_acts_as_one_and_a_shifter_rounds_down(codes):
    assert run(LevelCrossing(threshold=0), codes) == run(LevelCrossing(threshold=1), codes)
    shifter = LevelCrossing(threshold=40, power_of_two=True)
    assert run(shifter, codes) == run(LevelCrossing(threshold=32), codes)


def test_uniform_keeps_everything_at_the_cost_of_its_codes():
    signal = synthetic_ecg(5).signal
    events = Uniform().sample(signal)
    rates = measure_rates(events)
    assert (rates.sampling_reduction, rates.bits_per_s) == (0, 360 * 12)
    assert measure_fidelity(signal, events).worst_error_codes == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Pas(threshold=70_000), "`threshold_bits` to 17"),
        (lambda: Pas(threshold=-1), "at least 0"),
        (lambda: Pas(threshold=1.5), "whole number"),
        (lambda: Pas(delta_bits=1), "from 2 to 24"),
        (lambda: Pas(peak_rule=1), "true or false"),
        (lambda: Pas().model().feed([40_000]), "`sample_bits` to 17"),
        (lambda: Pas().model().feed([0.5]), "whole numbers"),
        (lambda: Pas().model().feed([1, 2, 3], [1, 2]), "3 samples but 2 thresholds"),
        (lambda: Pas().model().feed([1], -4), "negative"),
    ],
)
def test_bad_parameters_name_the_constraint(call, message):
    with pytest.raises(InputError, match=message):
        call()
