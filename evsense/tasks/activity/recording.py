"""Classify an inertial recording that has no labels, with a saved model."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from evsense_models import InputError, Source
from evsense_models.arguments import checked
from evsense_models.plotting import Axes, Plot, finished, labelled_axes
from evsense_models.samplers import Sampler
from evsense_models.signals import Floats
from evsense_models.summaries import summary, time_span
from evsense_models.tasks.activity import ACTIVITIES, separate_motion, window_features
from evsense_models.tasks.activity.motion import HOP_SAMPLES, WINDOW_FS_HZ, sensor_scale
from evsense_models.tasks.activity.scoring import UNKNOWN, most_probable

from ...choice import SamplerChoice
from ...files.trained_models import ActivityModel
from ...progress import log
from ...readers import ReadOptions, Recording
from ...readers.channels import listing, signal_places
from ...readers.quantise import UnitNeededError
from ...recordings import open_channels
from ...recordings.opening import Opened
from ..sampling import Sampling
from .sensors import SENSORS, sample_channels, sensor_samplers, sensor_totals, sensors_json

HOP_S = HOP_SAMPLES / WINDOW_FS_HZ

_NAMES = {"acc": r"acc|^a[ _-]?[xyz]\b", "gyro": r"gyr|rotation ?rate|^[gw][ _-]?[xyz]\b"}
_USUAL_GRAVITY_G = (0.7, 1.3)


@dataclass(frozen=True, eq=False)
class ActivityTimeline:
    """Each 2.56 s window's start, its class of twelve or ``"unknown"``, and that probability."""

    sensors: dict[str, Sampling]
    start_s: Floats
    activity: list[str]
    probability: Floats

    @property
    def durations_s(self) -> dict[str, float]:
        """The time spent in each activity, the longest first."""
        return {name: count * HOP_S for name, count in Counter(self.activity).most_common()}

    def rows(self) -> list[tuple[float, str, float]]:
        """A row for each window."""
        start_s, probability = self.start_s.round(2).tolist(), self.probability.round(3).tolist()
        return list(zip(start_s, self.activity, probability, strict=True))

    def to_json(self) -> dict[str, Any]:
        """The result as plain values."""
        keys = ("start_s", "activity", "probability")
        return {
            "task": "activity",
            **sensors_json(self.sensors),
            "durations_s": self.durations_s,
            "timeline": [dict(zip(keys, row, strict=True)) for row in self.rows()],
        }

    @property
    def event_rate_hz(self) -> float:
        """The values that a channel sends each second."""
        return sum(self.sensors.values(), Sampling()).event_rate_hz

    def plot(self, *, ax: "Axes | None" = None) -> Plot:
        """Draw the activity of each window against time. Returns the Matplotlib figure."""
        ax = labelled_axes(ax, "Activity in each window", "Time (s)", "")
        names = sorted(set(self.activity))
        ax.plot(self.start_s, [names.index(name) for name in self.activity], "|", ms=10, mew=2)
        ax.set_yticks(range(len(names)), names)
        return finished(ax)

    def __repr__(self) -> str:
        longest = list(self.durations_s.items())[:5]
        rows = {name: time_span(duration_s) for name, duration_s in longest}
        return summary(self, f"{len(self.activity):,} windows; the longest activities are", rows)


def open_sensors(
    recording: str | Path,
    options: Mapping[str, ReadOptions],
    channels: Sequence[str] | None = None,
    gyro_file: str | Path | None = None,
) -> list[Recording]:
    """Open acceleration x, y, z and angular velocity x, y, z, each sensor with its own options.

    ``channels`` may list the six. Otherwise they are found by their names, or taken in order if the
    file holds nothing else.
    """
    if channels is not None and len(channels) != 6:
        raise InputError("--channel needs six names or numbers: acc x,y,z, then gyro x,y,z")
    opened = []
    for sensor, axes in SENSORS.items():
        file = gyro_file if gyro_file and sensor == "gyro" else recording
        wanted = (
            channels[axes] if channels else _axes(file, sensor, options[sensor], bool(gyro_file))
        )
        try:
            opened += open_channels(file, wanted, options[sensor])
        except UnitNeededError:
            raise InputError(
                f"{file} states no unit; give --acc-unit (g or m/s^2) and --gyro-unit (rad/s or "
                "deg/s) for whichever it lacks"
            ) from None
    names = [repr(channel.info.channel) for channel in opened]
    log.info("acceleration from %s; rotation from %s", ", ".join(names[:3]), ", ".join(names[3:]))
    return opened


def _axes(file: str | Path, sensor: str, options: ReadOptions, alone: bool) -> Sequence[str | int]:
    channels = Opened.of(file, options).contents.channels
    signals = signal_places(channels)
    named = [i for i in signals if re.search(_NAMES[sensor], channels[i].name, re.IGNORECASE)]
    if len(named) == 3:
        return sorted(named, key=lambda i: re.findall("[xyz]", channels[i].name.lower())[-1:])
    if alone and len(signals) == 3:
        return signals
    if not alone and not named and len(signals) == 6:
        log.warning("taking the six channels as acc x, y, z and gyro x, y, z; --channel reorders")
        return signals[SENSORS[sensor]]
    raise InputError(
        f"{file}: cannot tell which three channels are the {sensor}'s. Give --channel with acc "
        f"x,y,z and gyro x,y,z, and --gyro FILE if those are apart. "
        f"It has {listing([channel.name for channel in channels])}"
    )


@checked
def classify_activity(
    channels: Sequence[Source],
    model: ActivityModel | str | Path,
    sampler: Sampler | SamplerChoice | str | None = None,
    *,
    gyro_threshold: int | str | None = None,
) -> ActivityTimeline:
    """Classify the activity in each 2.56 s window of a recording, with a trained model.

    The sensor must be worn as it was when the model was trained.

    Args:
        channels: Six signals: acceleration x, y and z, then angular velocity x, y and z.
        model: A model from :func:`evaluate_activity`, or the file that it was saved to.
        sampler: By default, the sampler and physical thresholds that the model was trained with.
        gyro_threshold: The gyroscope's threshold, if it differs from the accelerometer's.

    Returns:
        Each window's start, activity and probability, and the time spent in each activity.

    Example:
        ``classify_activity(six_signals, "activity.json").durations_s``
    """
    model = model if isinstance(model, ActivityModel) else ActivityModel.load(model)
    if len(channels) != 6:
        raise InputError(
            f"activity needs acc x, y, z and gyro x, y, z, not {len(channels)} channels"
        )
    if sampler is None and gyro_threshold is None:
        choices = [
            trained.choice(channel.info.fs_hz, abs(sensor_scale(channel.info, sensor).gain))
            for trained, (sensor, axes) in zip(model.samplers, SENSORS.items(), strict=True)
            for channel in channels[axes]
        ]
    else:
        choices = sensor_samplers(sampler or model.samplers[0].name, gyro_threshold, [channels])
        model.samplers[0].notice_change(choices[0])
    events = sample_channels(choices, channels)
    motion = separate_motion(events)
    if len(motion.start) == 0:
        raise InputError(f"{channels[0].info.name}: every window of 2.56 s meets a gap")
    gravity_g = float(np.median(np.linalg.norm(motion.gravity_g, axis=1)))
    if not _USUAL_GRAVITY_G[0] < gravity_g < _USUAL_GRAVITY_G[1]:
        raise InputError(
            f"{channels[0].info.name}: gravity measures {gravity_g:.3g} g rather than 1. Check "
            "--acc-unit and --channel, and give acceleration from which gravity is not removed"
        )
    probabilities = model.classifier.probabilities(window_features(motion))[1]
    names = ["unknown" if i == UNKNOWN else ACTIVITIES[i] for i in most_probable(probabilities)]
    return ActivityTimeline(
        sensor_totals(events), motion.start / WINDOW_FS_HZ, names, probabilities.max(axis=1)
    )
