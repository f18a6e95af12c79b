"""Turn what a user asks for (a name, a physical threshold, an event rate) into a sampler."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from evsense_models import InputError, SignalInfo, Source, measure_rates
from evsense_models.arguments import checked_fields
from evsense_models.events import Setting
from evsense_models.quantities import split_quantity, unit_factor
from evsense_models.samplers import SAMPLERS, Core, Sampler, sampler_type

from .progress import log

__all__ = ["SamplerChoice"]

_RATE_TOLERANCE = 0.002
_SEARCH_STEPS = 40


@checked_fields
@dataclass(frozen=True)
class SamplerChoice:
    """A sampler as asked for, before the recording's gain, rate and width are known.

    Attributes:
        name: The sampler's name.
        threshold: The register's value, or a quantity such as ``"200uV"`` or ``"2778uV*ms"``.
        event_rate_hz: In place of a threshold, the mean event rate not to exceed.
        settings: Other parameters by name. Widths that are not set grow to fit.
    """

    name: str = "pas"
    threshold: int | str | None = None
    event_rate_hz: float | None = None
    settings: Mapping[str, Setting] = field(default_factory=dict)

    def __post_init__(self) -> None:
        kind = sampler_type(self.name)
        known = [item.name for item in fields(kind)]
        for key in [*self.settings, *(["threshold"] if self.threshold is not None else [])]:
            if key not in known:
                offered = ", ".join(map(flag, known)) or "none"
                raise InputError(f"{self.name} has no {flag(key)}; its options are: {offered}")
        if self.event_rate_hz is None:
            return
        if kind.knob is None:
            raise InputError(f"{self.name} has no setting that --event-rate could adjust")
        if self.threshold is not None or kind.knob in self.settings:
            raise InputError(f"give either {flag(kind.knob)} or --event-rate, not both")
        if not 0 < self.event_rate_hz < math.inf:
            raise InputError(f"--event-rate must be above 0, not {self.event_rate_hz}")

    @classmethod
    def of(cls, sampler: "Sampler | SamplerChoice | str") -> "SamplerChoice":
        """Accept a name, a parameter object or a choice wherever a sampler is asked for."""
        if isinstance(sampler, Sampler):
            settings = {item.name: getattr(sampler, item.name) for item in fields(sampler)}
            return cls(sampler.name, settings.pop("threshold", None), settings=settings)
        return cls(sampler) if isinstance(sampler, str) else sampler

    @property
    def setting(self) -> Setting:
        """The threshold, or whatever else trades this sampler's events for quality, if given."""
        knob = sampler_type(self.name).knob
        return self.settings.get(knob or "") if self.threshold is None else self.threshold

    def __str__(self) -> str:
        knob = (sampler_type(self.name).knob or "").replace("_", " ")
        return self.name if self.setting is None else f"{self.name} at {knob} {self.setting}"

    def resolve(self, signal: Source) -> Sampler:
        """The sampler for one recording."""
        return self.tuned([signal]).build(signal.info)

    def tuned(self, signals: Sequence[Source]) -> "SamplerChoice":
        """Replace an event rate by the one setting that meets it over all ``signals``."""
        if self.event_rate_hz is None:
            return self
        kind, target = sampler_type(self.name), self.event_rate_hz
        duration_s = sum(signal.info.duration_s for signal in signals)

        def rate(value: float) -> float:
            choice = self.with_knob(value)
            streams = (choice.build(signal.info).stream(signal) for signal in signals)
            return sum(measure_rates(stream).events for stream in streams) / duration_s

        dense, sparse = kind.knob_range
        whole = issubclass(kind, Core)
        if whole and isinstance(bits := self.settings.get("threshold_bits"), int):
            sparse = min(sparse, (1 << bits) - 1)
        if (found := rate(sparse)) > target:
            raise InputError(
                f"{self.name} cannot go below {found:.3g} events/s on this signal with these "
                "settings; ask for a higher --event-rate"
            )
        if rate(dense) <= target:
            return self.with_knob(dense)
        for _ in range(_SEARCH_STEPS):
            if found > target * (1 - _RATE_TOLERANCE) or (whole and sparse - dense <= 1):
                break
            middle = math.sqrt(max(dense, 1 if whole else 1e-9) * sparse)
            middle = max(int(middle), dense + 1) if whole else float(f"{middle:.4g}")
            if middle in (dense, sparse):
                break
            if (tried := rate(middle)) <= target:
                sparse, found = middle, tried
            else:
                dense = middle
        log.info("%s %s gives %.4g events/s", flag(kind.knob or ""), sparse, found)
        return self.with_knob(sparse)

    def with_knob(self, value: float | str) -> "SamplerChoice":
        """The same choice with the parameter that trades events for quality set to ``value``."""
        knob = sampler_type(self.name).knob
        if knob is None:
            return self
        if knob == "threshold":
            threshold = value if isinstance(value, str) else int(value)
            return replace(self, threshold=threshold, event_rate_hz=None)
        return replace(self, event_rate_hz=None, settings={**self.settings, knob: value})

    def build(self, info: SignalInfo | None = None) -> Sampler:
        """The sampler for a signal with this gain, rate and width, or for none in particular."""
        if self.event_rate_hz is not None:
            raise InputError("--event-rate needs a recording to find the threshold on")
        kind = sampler_type(self.name)
        settings: dict[str, Any] = dict(self.settings)
        if issubclass(kind, Core):
            register = self._register(kind, info)
            settings["threshold"] = register
            settings.setdefault("threshold_bits", max(kind.threshold_bits, register.bit_length()))
            if info is not None:
                settings.setdefault("sample_bits", max(kind.sample_bits, info.code_bits))
        return kind(**settings)

    def build_core(self, info: SignalInfo | None = None) -> Core:
        """As :meth:`build`, for jobs that need hardware."""
        if not issubclass(sampler_type(self.name), Core):
            cores = ", ".join(name for name, kind in SAMPLERS.items() if issubclass(kind, Core))
            raise InputError(
                f"{self.name} has no Verilog of its own. The samplers that have are {cores}. "
                "For kb with --causal, take pas: that loop only writes its threshold"
            )
        core = self.build(info)
        assert isinstance(core, Core)
        return core

    def _register(self, kind: type[Core], info: SignalInfo | None) -> int:
        threshold = self.setting
        if threshold is None:
            if info is None or info.scale is None or info.scale.codes_per_volt is None:
                bits = self.settings.get("threshold_bits", kind.threshold_bits)
                register = min(int(kind.threshold), (1 << max(int(bits or 0), 0)) - 1)
                if info is not None:
                    log.warning(
                        "the signal is not in volts, so the default threshold of %d may not suit "
                        "it; choose one with --threshold or --event-rate",
                        register,
                    )
                return register
            threshold = kind.ecg_threshold
        number, unit = split_quantity(str(threshold))
        if number < 0:
            raise InputError(f"the threshold cannot be negative, as {threshold} is")
        if not unit:
            if not number.is_integer():
                raise InputError(
                    f"a bare threshold is a register value and must be whole, not {threshold}; "
                    f"or give a unit, as in {kind.ecg_threshold}"
                )
            return int(number)
        if info is None:
            raise InputError(
                f"the threshold {threshold} needs a recording's gain; give a register value"
            )
        codes = number * _register_per_unit(kind, unit, info)
        # An amplitude rounds down, so that a bound given in volts still holds.
        return round(codes) if kind.threshold_is_area else math.floor(codes + 1e-6)


def flag(parameter: str) -> str:
    """The command line's name for a parameter."""
    return "--" + parameter.replace("_", "-")


def codes_per_unit(unit: str, info: SignalInfo) -> float:
    """How many of the signal's codes make one ``unit`` of amplitude."""
    if (volts := unit_factor(unit, "V")) is not None:
        return volts * info.codes_per_volt(f"an amplitude in {unit}")
    if info.scale and (factor := unit_factor(unit, info.scale.unit)) is not None:
        return factor * abs(info.scale.gain)
    found = f"is in {info.scale.unit!r}" if info.scale else "states no unit"
    raise InputError(f"{unit!r} is no unit of {info.name or 'the signal'}, which {found}")


def _register_per_unit(kind: type[Core], unit: str, info: SignalInfo) -> float:
    amplitude, *times = re.split(r"\s*[*·]\s*", unit)
    seconds = unit_factor(times[0], "s") if len(times) == 1 else None
    if kind.threshold_is_area and seconds is not None:
        return 2 * codes_per_unit(amplitude, info) * seconds * info.fs_hz
    if not kind.threshold_is_area and not times:
        return codes_per_unit(amplitude, info)
    wanted = "an area" if kind.threshold_is_area else "an amplitude"
    raise InputError(
        f"{kind.name}'s threshold is a register value or {wanted} such as "
        f"'{kind.ecg_threshold}', and {unit!r} is not such a unit"
    )
