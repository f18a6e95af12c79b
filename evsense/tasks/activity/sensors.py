"""Sample the six channels of an inertial recording, each on its own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from evsense_models import EventStream, InputError, Source
from evsense_models.quantities import split_quantity
from evsense_models.resampling import on_recorded_clock
from evsense_models.samplers import Core, Sampler

from ...choice import SamplerChoice
from ...progress import log
from ..sampling import Sampling, task_sampler
from .task import Activity

SENSORS = {"acc": slice(0, 3), "gyro": slice(3, 6)}
DEFAULT_RATE_HZ = 10.0  # 80% fewer samples than HAPT's 50 Hz


def sensor_samplers(
    sampler: Sampler | SamplerChoice | str,
    gyro_threshold: int | str | None,
    recordings: Sequence[Sequence[Source]],
) -> list[SamplerChoice]:
    """The choice for each of the six channels.

    The sensors' codes differ in size, so an event rate is met by one threshold for each sensor.
    """
    acc = gyro = SamplerChoice.of(sampler)
    if gyro_threshold is not None:
        if acc.threshold is None:
            raise InputError("--gyro-threshold goes with --threshold, which is the accelerometer's")
        gyro = replace(acc, threshold=gyro_threshold)
    choices = []
    for choice, axes in zip((acc, gyro), SENSORS.values(), strict=True):
        signals = [channel for channels in recordings for channel in channels[axes]]
        _notice_unlike_gains(choice, signals)
        choices += 3 * [task_sampler(Activity(), choice, signals, DEFAULT_RATE_HZ)]
    return choices


def _notice_unlike_gains(choice: SamplerChoice, axes: Sequence[Source]) -> None:
    gains = {abs(axis.info.scale.gain) for axis in axes if axis.info.scale}
    in_codes = choice.threshold is None or not split_quantity(str(choice.threshold))[1]
    if len(gains) > 1 and in_codes and issubclass(choice.kind, Core):
        log.warning(
            "one sensor's axes have gains from %g to %g, so a threshold in codes differs in size "
            "between them; give the thresholds a unit, or the sensor one gain",
            min(gains),
            max(gains),
        )


def sample_channels(
    choices: Sequence[SamplerChoice], channels: Sequence[Source]
) -> list[EventStream]:
    """Each channel's events."""
    pairs = zip(choices, channels, strict=True)
    return [on_recorded_clock(choice.events(channel)) for choice, channel in pairs]


def sensor_totals(events: Sequence[EventStream]) -> dict[str, Sampling]:
    """What was sent for each sensor."""
    return {name: sum(map(Sampling.of, events[axes]), Sampling()) for name, axes in SENSORS.items()}


def sensors_json(totals: Mapping[str, Sampling]) -> dict[str, Any]:
    """The totals over all channels and for each sensor, as plain values."""
    overall = sum(totals.values(), Sampling()).to_json()
    del overall["settings"]
    return overall | {"sensors": {name: total.to_json() for name, total in totals.items()}}
