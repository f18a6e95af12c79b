"""The settings to try around a sampler's working point."""

from dataclasses import replace

import numpy as np

from evsense_models import Source
from evsense_models.quantities import split_quantity
from evsense_models.samplers import Core

from ...choice import SamplerChoice
from ...tasks.protocol import Task

_SPAN = 2.5  # an amplitude goes this many times below and above the working point
_AREA_POWER = 1.5  # a curve's area error grows as its amplitude error to this power


def working_point(choice: SamplerChoice, task: Task, signal: Source | None) -> SamplerChoice:
    """The setting to start from with a core that has none.

    For beats it is the core's usual threshold, scaled if that does not suit the signal's size.
    For another task it is the threshold that keeps a typical share of the signal's samples.
    """
    kind = choice.kind
    if kind.knob != "threshold":
        return choice
    if issubclass(kind, Core) and kind.ecg_threshold and task.starts_at_ecg_threshold:
        suited = choice if signal is None else task.suited(signal, choice)[0]
        return choice.with_knob(kind.ecg_threshold) if suited.setting is None else suited
    if signal is None:
        return choice
    return replace(choice, event_rate_hz=task.typical_share * signal.info.fs_hz).tuned([signal])


def ladder(centre: SamplerChoice, steps: int) -> list[SamplerChoice]:
    """Up to ``steps`` choices in geometric steps around ``centre``, in its own unit."""
    kind = centre.kind
    if kind.knob is None or steps == 1:
        return [centre]
    given = centre.setting
    middle, unit = split_quantity(str(getattr(kind, kind.knob) if given is None else given))
    span = _SPAN ** (_AREA_POWER if issubclass(kind, Core) and kind.threshold_is_area else 1)
    least, most = sorted(kind.knob_range)
    if not unit and isinstance(bits := centre.settings.get("threshold_bits"), int):
        most = (1 << bits) - 1
    middle = middle or 1
    low, high = np.clip([middle / span, middle * span], least, most)
    rungs = [float(f"{rung:.2g}") for rung in np.geomspace(low, high, steps)]
    if unit:
        return [centre.with_knob(f"{rung:g}{unit}") for rung in dict.fromkeys(rungs)]
    values = (min(round(rung) if centre.has_whole_knob else rung, most) for rung in rungs)
    return [centre.with_knob(value) for value in dict.fromkeys(values)]
