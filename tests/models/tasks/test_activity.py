import numpy as np
import pytest
from scipy import signal, stats

from evsense_models import InputError, Scale, Signal
from evsense_models.samplers import Pas, Uniform
from evsense_models.tasks.activity import features, scoring, separate_motion, train_classifier
from evsense_models.tasks.activity.scoring import TRANSITION, UNKNOWN

WALKING, SITTING, STANDING, LYING, STAND_TO_SIT = 0, 3, 4, 5, 6


def stepping(fs_hz=50, units=("g", "rad/s"), sizes=(1, 1), sampler=None, observed=None):
    """Thirty seconds of 2 Hz steps along gravity, and a 1 Hz sway."""
    t = np.arange(round(30 * fs_hz)) / fs_hz
    acc = [1 + 0.3 * np.sin(4 * np.pi * t), 0 * t, 0 * t - 0.1]
    gyro = [0.5 * np.sin(2 * np.pi * t), 0 * t, 0 * t]
    return [
        (sampler or Uniform()).sample(
            Signal(np.rint(4000 * axis), fs_hz, scale=Scale(4000 / size, unit), observed=observed)
        )
        for axes, unit, size in zip((acc, gyro), units, sizes, strict=True)
        for axis in axes
    ]


def test_gravity_is_separated_from_the_body_in_windows_that_overlap_by_half():
    motion = separate_motion(stepping())
    assert motion.start.tolist() == list(range(0, 1500 - 127, 64))
    t = (motion.start[10] + np.arange(128)) / 50
    assert motion.gravity_g[10] == pytest.approx(np.tile([[1], [0], [-0.1]], 128), abs=0.002)
    assert motion.body_g[10, 0] == pytest.approx(0.3 * np.sin(4 * np.pi * t), abs=0.004)
    assert motion.rotation_rad_per_s[10, 0] == pytest.approx(0.5 * np.sin(2 * np.pi * t), abs=0.004)


@pytest.mark.parametrize(
    "other",
    [
        {"fs_hz": 104},
        {"fs_hz": 32},
        {"units": ("m/s^2", "deg/s"), "sizes": (9.80665, 180 / np.pi)},
        {"units": ("mg", "mdps"), "sizes": (1000, 180_000 / np.pi)},
        {"sampler": Pas(threshold=200)},
    ],
)
def test_rate_units_and_sampler_leave_the_motion_as_it_is(other):
    usual, changed = separate_motion(stepping()), separate_motion(stepping(**other))
    assert changed.body_g[5:15] == pytest.approx(usual.body_g[5:15], abs=0.02)
    assert changed.gravity_g[5:15] == pytest.approx(usual.gravity_g[5:15], abs=0.005)
    assert changed.rotation_rad_per_s[5:15] == pytest.approx(
        usual.rotation_rad_per_s[5:15], abs=0.03
    )


def test_windows_that_meet_a_gap_are_left_out():
    start = separate_motion(stepping(observed=[(0, 600), (700, 1500)])).start
    assert set(range(0, 1373, 64)) - set(start.tolist()) == {512, 576, 640}


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        ({"units": ("mV", "rad/s")}, "accelerometer's `unit`"),
        ({"units": ("g", "g")}, "gyroscope's `unit`"),
        ({"fs_hz": 5}, "10 Hz"),
    ],
)
def test_unusable_channels_are_refused(change, remedy):
    with pytest.raises(InputError, match=remedy):
        separate_motion(stepping(**change))


def test_statistics_agree_with_scipy():
    x = np.random.default_rng(0).gamma(2, size=(3, 2, 128))
    expected = [
        np.mean, np.std, stats.median_abs_deviation, np.max, np.min, stats.skew,
        lambda x, axis: stats.kurtosis(x, axis, fisher=False), stats.iqr,
    ]  # fmt: skip
    for ours, theirs in zip(features.statistics(x), expected, strict=True):
        assert ours == pytest.approx(theirs(x, axis=-1))
    counts = np.histogram(x[1, 1], 10)[0]
    assert features.histogram_entropy(x)[1, 1] == pytest.approx(stats.entropy(counts, base=2))


def test_autoregression_recovers_a_known_process():
    noise = np.random.default_rng(0).normal(size=(1, 1, 50_000))
    weights = features.autoregression(signal.lfilter([1], [1, -0.9, 0.4], noise))
    assert np.ravel(weights) == pytest.approx([0.9, -0.4, 0, 0], abs=0.02)


def test_correlations_angles_and_spectra_of_known_signals():
    a, b = np.random.default_rng(0).normal(size=(2, 1, 3, 128))
    assert features.correlations(a, b)[0] == pytest.approx(np.corrcoef(a[0], b[0])[:3, 3:].ravel())
    down, aslant = (np.array(v, float)[None, :, None] for v in ([1, 0, 0], [1, 1, 0]))
    assert np.degrees(features.angles([aslant], down)[0]) == pytest.approx(
        [45, 0, 90, 90], abs=0.01
    )
    two_tones = np.zeros((1, 1, 64))
    two_tones[..., [3, 9]] = 2
    assert np.ravel(features.spectral_shape(two_tones)) == pytest.approx([1, 3, 8, 7], abs=1e-4)


def test_features_are_finite_on_flat_channels_and_ignore_rounding():
    motion = separate_motion(stepping(sampler=Pas(threshold=200)))
    table = features.window_features(motion)
    assert table.shape == (22, features.FEATURE_COUNT)
    motion.body_g[:] += 1e-15 * np.random.default_rng(0).normal(size=motion.body_g.shape)
    assert features.window_features(motion) == pytest.approx(table, rel=1e-4, abs=1e-3)


def test_a_window_takes_the_class_that_covers_most_of_it():
    spans = np.array([[STANDING, 0, 130], [STAND_TO_SIT, 130, 260], [SITTING, 260, 320]])
    labels = scoring.window_labels(np.arange(0, 321, 64), spans)
    assert labels.tolist() == [STANDING, STANDING, STAND_TO_SIT, STAND_TO_SIT, UNKNOWN, UNKNOWN]


@pytest.mark.parametrize(
    ("truth", "predicted", "counted"),
    [
        (STAND_TO_SIT, STANDING, TRANSITION),
        (STAND_TO_SIT, SITTING, TRANSITION),
        (STAND_TO_SIT, UNKNOWN, TRANSITION),
        (STAND_TO_SIT, LYING, LYING),
        (STAND_TO_SIT, WALKING, WALKING),
        (scoring.ACTIVITIES.index("lie to sit"), LYING, TRANSITION),
        (scoring.ACTIVITIES.index("lie to sit"), STANDING, STANDING),
        (scoring.ACTIVITIES.index("stand to lie"), SITTING, SITTING),
        (SITTING, UNKNOWN, UNKNOWN),
        (SITTING, TRANSITION, TRANSITION),
        (SITTING, STANDING, STANDING),
    ],
)
def test_equation_4_forgives_only_what_it_lists(truth, predicted, counted):
    assert scoring.forgive_transitions(np.array([truth]), np.array([predicted])) == [counted]


def test_unknown_is_every_class_below_chance_and_counts_as_a_miss():
    predicted = scoring.most_probable(np.array([[0.9, 0.1], [0.4, 0.3], [0.6, 0.2], [0.1, 0.5]]))
    assert predicted.tolist() == [0, UNKNOWN, 0, 1]
    assert scoring.class_f1(np.array([0, 0, 1, 1]), predicted) == pytest.approx({0: 0.5, 1: 2 / 3})


def test_the_svms_learn_their_classes_and_never_name_an_unseen_one():
    pytest.importorskip("sklearn", reason="needs the ml extra")
    rng = np.random.default_rng(0)
    labels = np.tile([WALKING, SITTING, STAND_TO_SIT, STAND_TO_SIT + 1], 60)
    table = rng.normal(size=(12, features.FEATURE_COUNT))[labels]
    table += rng.normal(size=table.shape)
    table[:, 0] = 0
    seven, twelve = train_classifier(table[:160], labels[:160]).probabilities(table[160:])
    assert twelve.argmax(axis=1).tolist() == labels[160:].tolist()
    assert seven.argmax(axis=1).tolist() == scoring.merge_transitions(labels[160:]).tolist()
    assert twelve[:, LYING].max() < 1e-9
