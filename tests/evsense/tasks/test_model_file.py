import json
import pickle

import numpy as np
import pytest

from evsense.files.trained_models import ActivityModel, InfarctionModel, TrainedSampler
from evsense_models import InputError, Scale, Signal
from evsense_models.samplers import Uniform
from evsense_models.tasks.activity import separate_motion, window_features
from evsense_models.tasks.infarction import CascadeDesign, train_cascade
from evsense_models.tasks.infarction.cascade import FEATURE_SETS
from evsense_models.tasks.infarction.features import MeasuredBeats

PAS = {"name": "pas", "settings": {"threshold": 400}, "fs_hz": 1000, "codes_per_unit": 2e6}
STUMP = {"roots": [0], "feature": [0], "threshold": [0.5], "left": [-1], "right": [-2]}
# Version 1 of each format, written out. Every later release must go on reading these.
CASCADE = {
    "format": "evsense-infarction-model",
    "version": 1,
    "feature_names": list(FEATURE_SETS["shape"].features),
    "lead": "i",
    "sampler": PAS,
    "cascade": {
        "design": {
            "features": "shape", "ranking": "ilfs", "levels": 1, "step": 5, "vote_threshold": 0.7,
        },
        "order": list(range(34))[::-1],
        "mean": [1] * 34,
        "deviation": [2] * 34,
        "forests": [STUMP, STUMP],
    },
}  # fmt: skip
ACTIVITY = {
    "format": "evsense-activity-model",
    "version": 1,
    "samplers": [PAS, PAS],
    "classifier": {
        **dict.fromkeys(("knee", "mean", "deviation"), [1] * 626),
        "weights": [[0] * 626] * 13,
        "bias": [-1] * 5 + [2] + [-1] * 7,
    },
}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    """Writes a document, with the value at a dotted place replaced, or removed for ``...``."""
    path = tmp_path_factory.mktemp("models") / "model.json"

    def write(document, place="", value=...):
        document = part = json.loads(json.dumps(document))
        if place:
            *keys, last = (int(key) if key.isdigit() else key for key in place.split("."))
            for key in keys:
                part = part[key]
            part[last] = value
            if value is ...:
                del part[last]
        path.write_text(json.dumps(document))
        return path

    return write


def test_version_1_is_read(file):
    table = np.zeros((2, 34))
    table[:, 33] = [1.9, 2.1]
    decided = InfarctionModel.load(file(CASCADE)).cascade.classify(MeasuredBeats([0, 1], table))
    assert decided.infarction.tolist() == [False, True]
    twelve = ActivityModel.load(file(ACTIVITY)).classifier.probabilities(np.ones((1, 626)))[1]
    assert twelve.argmax() == 5


def fingerprint(values):
    return float(np.arcsinh(values) @ np.cos(np.arange(len(values))))


def test_the_features_that_version_1_was_trained_on_keep_their_meaning():
    """A change here spoils every saved model: add a feature set or a version instead."""
    pytest.importorskip("pywt", reason="needs the ml extra")
    t = np.arange(4000) / 1000
    waves = ((0.5, 0.01, 1.2), (0.54, 0.01, -0.3), (0.76, 0.05, 0.3))
    mv = sum(height * np.exp(-(((t % 1 - at) / width) ** 2)) for at, width, height in waves)
    lead = Signal(np.rint(2000 * mv + 30 * np.sin(40 * t * t)), 1000, scale=Scale(2000, "mV"))
    found = {}
    for name, features in FEATURE_SETS.items():
        (beats,) = features.beats(Uniform().sample(lead))
        row = np.array([np.abs(beats.index - 1500).argmin()])
        values = [beats.measure(place, row)[0] for place in range(len(features.features))]
        found[name] = fingerprint(values)
    axes = [
        Uniform().sample(Signal(np.rint(900 * np.sin((9 + k) * t * t)), 50, scale=Scale(720, unit)))
        for k, unit in enumerate(["g"] * 3 + ["rad/s"] * 3)
    ]
    found["activity"] = fingerprint(window_features(separate_motion(axes))[20])
    assert found == pytest.approx({"wavelet": 11.354, "shape": 1.267, "activity": -3.746}, abs=0.01)


def test_a_saved_cascade_is_json_and_decides_as_before(tmp_path, small_forests):
    pytest.importorskip("sklearn", reason="needs the ml extra")
    table = np.random.default_rng(0).normal(size=(400, 72))
    cascade = train_cascade(table[:200], table[:200, 3] > 0, CascadeDesign(), event_rate_hz=1)
    InfarctionModel(cascade, "ii", TrainedSampler(**PAS)).save(tmp_path / "m.json")
    stored = json.loads((tmp_path / "m.json").read_text())
    assert (stored["version"], "no diagnosis" in stored["notice"]) == (1, True)
    assert set(stored) == {*CASCADE, "notice"}
    beats, loaded = (
        MeasuredBeats(range(200), table[200:]),
        InfarctionModel.load(tmp_path / "m.json"),
    )
    for name, before in vars(cascade.classify(beats)).items():
        assert np.array_equal(getattr(loaded.cascade.classify(beats), name), before)


def test_a_saved_activity_model_is_what_was_read(file, tmp_path):
    ActivityModel.load(file(ACTIVITY)).save(tmp_path / "m.json")
    assert json.loads((tmp_path / "m.json").read_text()) == ACTIVITY


@pytest.mark.parametrize(
    "content", [b"", pickle.dumps(CASCADE), json.dumps(CASCADE)[:-9].encode(), b"[]", b"[" * 9999]
)
def test_what_is_no_model_is_refused_with_the_way_to_make_one(tmp_path, content):
    (tmp_path / "m.json").write_bytes(content)
    with pytest.raises(InputError, match=r"m\.json.*--save-model"):
        InfarctionModel.load(tmp_path / "m.json")


@pytest.mark.parametrize(
    ("place", "value", "said"),
    [
        ("version", 2, "upgrade evsense"),
        ("format", ACTIVITY["format"], "its format is not"),
        ("lead", ..., "'lead' is missing"),
        ("feature_names.3", "other", "other features"),
        ("sampler.fs_hz", 0, "plausible rate"),
        ("sampler.name", "guess", "guess"),
        ("cascade.mean.0", float("nan"), "finite"),
        ("cascade.deviation.0", 0, "do not fit"),
        ("cascade.order.0", 0, "do not fit"),
        ("cascade.forests.1", ..., "do not fit"),
        ("cascade.forests.0.feature", [5], "do not fit"),
        ("cascade.forests.0.left", [0], "trees"),
        ("cascade.forests.0.right", [1], "trees"),
    ],
)
def test_a_damaged_or_newer_cascade_is_refused(file, place, value, said):
    with pytest.raises(InputError, match=said):
        InfarctionModel.load(file(CASCADE, place, value))


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("version", 2),
        ("samplers.1", ...),
        ("classifier.weights.3.0", ...),
        ("classifier.knee.0", 0),
    ],
)
def test_a_damaged_or_newer_activity_model_is_refused(file, place, value):
    with pytest.raises(InputError, match="evaluate activity"):
        ActivityModel.load(file(ACTIVITY, place, value))


def places(part, prefix=""):
    items = part.items() if isinstance(part, dict) else enumerate(part[:2])
    for key, value in items:
        yield f"{prefix}{key}"
        if isinstance(value, dict | list):
            yield from places(value, f"{prefix}{key}.")


@pytest.mark.parametrize("place", list(places(CASCADE)))
def test_any_wrong_value_is_refused_or_harmless(file, place):
    for value in (..., None, True, -3, 0.5, 10**400, "x", [], [[1]], {}):
        try:
            model = InfarctionModel.load(file(CASCADE, place, value))
        except InputError:
            continue
        model.sampler.choice(360, 2e5).build()
        assert len(model.cascade.classify(MeasuredBeats([0], np.zeros((1, 34)))).level) == 1


@pytest.mark.parametrize(("name", "expected"), [("pas", 10), ("fan", 40), ("lc", 40)])
def test_a_threshold_keeps_its_physical_size_at_another_rate_and_gain(name, expected):
    assert TrainedSampler(**PAS | {"name": name}).choice(250, 2e5).build().threshold == expected
