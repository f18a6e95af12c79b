"""Trained classifiers as JSON. A file holds numbers and names only, so opening one runs nothing.

Each file has a ``format`` and a ``version``, which is 1.

``evsense-activity-model`` has ``samplers``, the accelerometer's and then the gyroscope's, and a
``classifier`` with ``knee``, ``mean``, ``deviation``, ``weights`` and ``bias``.

``evsense-infarction-model`` has ``lead``, ``sampler``, ``feature_names``, ``notice``, and a
``cascade`` with ``design``, ``order``, ``mean``, ``deviation`` and ``forests``. A forest consists
of the lists ``roots``, ``feature``, ``threshold``, ``left`` and ``right``. ``feature`` is an index
into ``order``. A standardised value at or below the threshold goes left. A child of -1 is a leaf
that votes for the controls, and -2 one that votes for infarction.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evsense_models import InputError
from evsense_models.events import Setting
from evsense_models.samplers import Core
from evsense_models.signals import as_integers
from evsense_models.tasks.activity import ActivityClassifier
from evsense_models.tasks.infarction import Cascade, CascadeDesign
from evsense_models.tasks.infarction.forest import Forest
from evsense_models.text import decode_text

from ..choice import SamplerChoice
from ..plugins import plugins
from ..progress import log
from ..readers.limits import check_limit
from ..readers.naming import naming
from .outputs import write_text

__all__ = ["ActivityModel", "InfarctionModel"]

NO_DIAGNOSIS = (
    "This is no diagnosis: the classifier is an engineering model and not a medical device. "
    "With symptoms, seek medical help, whatever it says."
)

_VERSION = 1
_ACTIVITY, _INFARCTION = "evsense-activity-model", "evsense-infarction-model"
_MAX_BYTES = 1 << 30
_MAX_SCALE = 1e15


@dataclass(frozen=True)
class TrainedSampler:
    """The sampler whose events a classifier learnt from.

    Attributes:
        name: The sampler's name.
        settings: Its parameters.
        fs_hz: The rate of the signals that it sampled.
        codes_per_unit: Their gain, in codes per g, rad/s or V.
        own_class: The module and name of a user's class; None for a built-in sampler.
    """

    name: str
    settings: Mapping[str, Setting]
    fs_hz: float
    codes_per_unit: float
    own_class: str | None = None

    def __post_init__(self) -> None:
        if not all(
            1 / _MAX_SCALE < scale < _MAX_SCALE for scale in (self.fs_hz, self.codes_per_unit)
        ):
            raise InputError("its sampler needs a plausible rate and gain")
        if self.own_class is None:  # a user's class need not be at hand for the file to open
            self.choice(self.fs_hz, self.codes_per_unit)

    def choice(self, fs_hz: float, codes_per_unit: float) -> SamplerChoice:
        """The same sampler, with the same physical threshold, at another rate and gain."""
        if self.own_class and (
            self.name not in plugins() or SamplerChoice(self.name).own_class != self.own_class
        ):
            raise InputError(
                f"the model learnt from events of {self.own_class}, which no installed package "
                "registers; give that sampler with --sampler"
            )
        sampler = SamplerChoice(self.name, settings=self.settings).build()
        if not isinstance(sampler, Core):
            return SamplerChoice.of(sampler)
        factor = codes_per_unit / self.codes_per_unit
        if sampler.threshold_is_area:
            factor *= fs_hz / self.fs_hz
        refitted = ("threshold", "threshold_bits", "sample_bits")
        settings = {key: value for key, value in self.settings.items() if key not in refitted}
        return SamplerChoice(self.name, round(sampler.register * factor), settings=settings)

    def notice_change(self, chosen: SamplerChoice) -> None:
        """Warn if the classifier is about to be given another sampler's events."""
        if (chosen.name, chosen.own_class) != (self.name, self.own_class):
            log.warning(
                "the model learnt from %s, and may do badly on events of %s",
                self.own_class or self.name,
                chosen.label,
            )


@dataclass(frozen=True)
class ActivityModel:
    """Activity SVMs, with the accelerometer's and the gyroscope's sampler that they learnt from."""

    classifier: ActivityClassifier
    samplers: tuple[TrainedSampler, ...]

    def save(self, path: str | Path, inputs: Iterable[Path] = ()) -> None:
        """Write the model."""
        _write(Path(path), _ACTIVITY, asdict(self, dict_factory=_stored), inputs)

    @classmethod
    def load(cls, path: str | Path) -> "ActivityModel":
        """Read a model that :meth:`save` wrote."""
        with _reading(Path(path), _ACTIVITY) as stored:
            arrays = {key: _array(value) for key, value in stored["classifier"].items()}
            acc, gyro = (TrainedSampler(**sampler) for sampler in stored["samplers"])
            return cls(ActivityClassifier(**arrays), (acc, gyro))


@dataclass(frozen=True)
class InfarctionModel:
    """An infarction cascade, with the ECG lead and the sampler that it was trained on."""

    cascade: Cascade
    lead: str
    sampler: TrainedSampler

    def save(self, path: str | Path, inputs: Iterable[Path] = ()) -> None:
        """Write the model."""
        names = self.cascade.design.feature_set.features
        stored = {
            "notice": NO_DIAGNOSIS,
            "feature_names": names,
            **asdict(self, dict_factory=_stored),
        }
        _write(Path(path), _INFARCTION, stored, inputs)

    @classmethod
    def load(cls, path: str | Path) -> "InfarctionModel":
        """Read a model that :meth:`save` wrote."""
        with _reading(Path(path), _INFARCTION) as stored:
            parts = stored["cascade"]
            design = CascadeDesign(**parts["design"])
            if tuple(stored["feature_names"]) != design.feature_set.features:
                raise InputError("it was trained on other features than this evsense computes")
            forests = tuple(
                Forest(**{key: _list(forest[key], whole=key != "threshold") for key in forest})
                for forest in parts["forests"]
            )
            scaling = _list(parts["mean"]), _list(parts["deviation"])
            cascade = Cascade(design, _list(parts["order"], whole=True), *scaling, forests)
            return cls(cascade, str(stored["lead"]), TrainedSampler(**stored["sampler"]))


def _stored(items: list[tuple[str, Any]]) -> dict[str, Any]:
    """A dataclass's fields as they are saved. A built-in sampler's name needs no class with it."""
    return {key: value for key, value in items if key != "own_class" or value is not None}


def _write(path: Path, kind: str, stored: dict[str, Any], inputs: Iterable[Path]) -> None:
    document = {"format": kind, "version": _VERSION, **stored}
    text = json.dumps(document, separators=(",", ":"), allow_nan=False, default=np.ndarray.tolist)
    write_text(path, text + "\n", inputs)


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[Any]:
    """Yield a model file's JSON. Any error in the ``with`` block is reported as a damaged model."""
    task = "activity" if kind == _ACTIVITY else "mi"
    remedy = f"make one with: evsense evaluate {task} DATASET --save-model FILE"
    with naming(path):
        check_limit(path.stat().st_size, _MAX_BYTES, "bytes")
        try:
            stored = json.loads(decode_text(path.read_bytes()))
        except (ValueError, RecursionError):
            raise InputError(f"it is not valid JSON, so it cannot be a model; {remedy}") from None
        if not isinstance(stored, dict) or stored.get("format") != kind:
            raise InputError(f"its format is not {kind}; {remedy}")
        if (version := stored.get("version")) != _VERSION:
            raise InputError(
                f"it has version {version!r} and this evsense reads version {_VERSION}; "
                f"upgrade evsense if the file is newer, or {remedy}"
            )
        try:
            yield stored
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200]
            raise InputError(f"the model is damaged ({cause}); {remedy}") from error


def _array(values: Any) -> NDArray[Any]:
    array = np.array(values, dtype=np.float64)
    if not np.isfinite(array).all():
        raise InputError("it holds a value that is not a finite number")
    return array


def _list(values: Any, *, whole: bool = False) -> NDArray[Any]:
    array = _array(values)
    if array.ndim != 1:
        raise InputError("a list of numbers has the wrong shape")
    return as_integers(array, "node and feature numbers") if whole else array
