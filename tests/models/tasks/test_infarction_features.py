import numpy as np
import pytest

from evsense_models import InputError, Scale, Signal, synthetic_ecg
from evsense_models.samplers import Fan, Uniform
from evsense_models.tasks.infarction import entropies, shape, wavelet
from evsense_models.tasks.infarction.preprocessing import clean_ecg, pan_tompkins
from evsense_models.tasks.infarction.shape import SHAPE
from evsense_models.tasks.infarction.wavelet import WAVELET
from evsense_models.tasks.qrs import score_beats

NOISE = np.random.default_rng(0).normal(size=(2, 60))


def ecg(duration_s=20, fs_hz=1000, **options):
    return synthetic_ecg(duration_s, fs_hz=fs_hz, codes_per_mv=2000, bits=16, **options)


def measured(features, events, name):
    (beats,) = features.beats(events)
    return beats.measure(features.features.index(name), np.arange(len(beats.index)))


def test_cleaning_removes_wander_and_hiss_without_moving_the_peaks():
    quiet = ecg(noise_mv=0, wander_mv=0, ectopic_share=0)
    t = np.arange(20_000) / 1000
    dirt = 3 + 0.5 * np.sin(2 * np.pi * 0.05 * t) + 0.02 * np.sin(2 * np.pi * 150 * t)
    cleaned = clean_ecg(quiet.signal.codes / 2000 + dirt)
    # The baseline follows the hiss's lower edge (0.02), and is flat under 0.3 s of T wave (0.05).
    left = np.abs(cleaned - clean_ecg(quiet.signal.codes / 2000))[1000:-1000]
    assert left.max() < 0.08
    assert pan_tompkins(cleaned) == pytest.approx(quiet.beats, abs=2)


def test_pan_tompkins_searches_back_for_a_small_beat_and_outlives_an_artefact():
    made = ecg(40, ectopic_share=0)
    mv = clean_ecg(made.signal.codes / 2000)
    mv[made.beats[20] - 80 : made.beats[20] + 80] *= 0.42
    mv[made.beats[0] - 40 : made.beats[0] + 40] *= 15
    assert pan_tompkins(mv) == pytest.approx(made.beats, abs=5)


def test_pan_tompkins_on_a_real_record(data):
    wfdb = pytest.importorskip("wfdb")
    record = str(data / "mitdb" / "106")
    codes = wfdb.rdrecord(record, sampto=144_000, physical=False).d_signal[:, 0]
    marks = wfdb.rdann(record, "atr", sampto=144_000)
    events = Uniform().sample(Signal(codes, 360, scale=Scale(200, "mV")))
    stretches = list(WAVELET.beats(events))
    found = np.concatenate([beats.index for beats in stretches])
    assert len(stretches) == 2
    assert score_beats(found, marks.sample[np.isin(marks.symbol, ["N", "V"])], 360).f1 > 0.99


def templates(x, length, count=None):
    return np.lib.stride_tricks.sliding_window_view(x, length)[:count]


def distances(rows):
    return np.abs(rows[:, None] - rows).max(axis=2)


def test_approximate_and_fuzzy_entropy_follow_their_definitions():
    x = NOISE[1]
    r = 0.2 * x.std()
    phi = [np.log((distances(templates(x, m)) <= r).mean(axis=1)).mean() for m in (2, 3)]
    assert entropies.approximate_entropy(NOISE)[1] == pytest.approx(phi[0] - phi[1])
    likeness = []
    for m in (2, 3):
        rows = templates(x, m, len(x) - 2)
        apart = distances(rows - rows.mean(axis=1, keepdims=True))
        likeness.append(np.exp(-((apart / r) ** 2)).sum() - len(rows))
    assert entropies.fuzzy_entropy(NOISE)[1] == pytest.approx(np.log(likeness[0] / likeness[1]))


@pytest.mark.parametrize(
    ("measure", "band", "expected"),
    [
        (entropies.energy, [3, -1], 5),
        (entropies.higuchi_dimension, range(100), 1),
        (entropies.higuchi_dimension, np.random.default_rng(0).normal(size=20_000), 2),
        # The example of Bandt and Pompe: 1.522 bits.
        (entropies.permutation_entropy, [4, 7, 9, 10, 6, 11, 3], 1.522 * np.log(2)),
        (entropies.wavelet_entropy, [0.5, -0.5, 0.5, 0.5], np.log(4)),
        (entropies.shannon_entropy, range(160), np.log(16)),
        (entropies.renyi_entropy, np.eye(30)[0], np.log(16)),
        (entropies.tsallis_entropy, [1, -1, 0, 1, 1], 0.75),
    ],
)
def test_measures_on_known_bands(measure, band, expected):
    assert measure(np.array([band], dtype=float)) == pytest.approx([expected], abs=0.01)


def test_the_72_wavelet_features_read_the_bands_of_a_db6_transform():
    pywt = pytest.importorskip("pywt", reason="needs the ml extra")
    signal = ecg().signal
    (beats,) = WAVELET.beats(Uniform().sample(signal))
    beats.measure(WAVELET.features.index("D2 energy"), np.array([1]))  # at another depth than 3
    window = clean_ecg(signal.codes / 2000)[beats.index[3] - 250 : beats.index[3] + 401]
    assert len(set(WAVELET.features)) == 72
    for name, band in zip(
        ("A4", "D4", "D3", "D2", "D1"), pywt.wavedec(window, "db6", level=4), strict=True
    ):
        energies = beats.measure(WAVELET.features.index(f"{name} energy"), np.array([1, 3]))
        assert energies[1] == pytest.approx(np.mean(band**2))


def test_flat_bands_give_finite_features():
    for measure, _ in wavelet._MEASURES.values():
        assert np.isfinite(measure(np.zeros((1, 51)))).all()


def test_a_span_of_events_is_read_as_its_interpolation():
    rng = np.random.default_rng(0)
    times, values = np.cumsum(rng.uniform(1, 30, 40)), rng.normal(size=40)
    start, t = times[5] + 0.25, np.linspace(0, 200, 200_001)
    y = np.interp(start + t, times, values) - (0.3 + 0.001 * t)
    read = shape._read(times, values, np.array([start]), 200.0, np.array([0.3]), np.array([0.001]))
    expected = [y.mean(), y.max(), y.min(), t[y.argmax()], np.sqrt(np.mean(y**2))]
    assert read[:, 0] == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize(("fs_hz", "sampler"), [(1000, Uniform()), (250, Fan(threshold=30))])
def test_shape_features_measure_the_waves_through_wander_and_ectopy(fs_hz, sampler):
    events = sampler.sample(ecg(fs_hz=fs_hz, noise_mv=0.003, wander_mv=0.2).signal)
    assert measured(SHAPE, events, "R height") == pytest.approx(1.2, abs=0.06)
    assert measured(SHAPE, events, "T height") == pytest.approx(0.3, abs=0.04)
    assert measured(SHAPE, events, "T time") + 140 == pytest.approx(260, abs=20)


@pytest.mark.parametrize("features", [SHAPE, WAVELET], ids=lambda features: features.name)
def test_no_beat_spans_a_gap_and_a_unit_is_needed(features):
    made = ecg(ectopic_share=0)
    gap = (made.beats[8] + 200, made.beats[12] - 100)
    observed = [(0, gap[0]), (gap[1], 20_000)]
    signal = Signal(made.signal.codes, 1000, scale=Scale(2000, "mV"), observed=observed)
    found = np.concatenate([beats.index for beats in features.beats(Uniform().sample(signal))])
    assert found[:16] == pytest.approx(np.delete(made.beats, range(8, 13))[:16], abs=10)
    with pytest.raises(InputError, match="`unit`"):
        list(features.beats(Uniform().sample(Signal(made.signal.codes, 1000))))


def test_a_negative_gain_is_the_same_ecg():
    signal = ecg().signal
    flipped = Signal(-signal.codes, 1000, scale=Scale(-2000, "mV"))
    upright, turned = (measured(SHAPE, Uniform().sample(s), "T area") for s in (signal, flipped))
    assert turned == pytest.approx(upright, abs=0.002)


def test_costs_count_shared_work_once_and_follow_the_events():
    a, b = (WAVELET.features.index(name) for name in ("A4 energy", "D4 energy"))
    assert WAVELET.operations([a, b], 0) - WAVELET.operations([a], 0) == 2 * 51
    assert SHAPE.operations(range(5), 1000) > 10 * SHAPE.operations(range(5), 20)
