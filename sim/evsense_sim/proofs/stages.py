"""What is proved of the mains filter and of the tracker, each as a module of its own.

Amaranth widens every sum, so a value can overflow only where it is narrowed or stored. The
references here are the golden models' formulas at widths that grow without limit.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from amaranth import C, Mux, Value

from evsense_hdl.cores.conditioned import mains_type
from evsense_hdl.cores.mains import TONE_NAMES
from evsense_hdl.stages import MAINS_TOP, TRACKER_TOP, mains_verilog, tracker_verilog
from evsense_models.conditioning import tracker
from evsense_models.conditioning.mains import COEFFICIENT_BITS, FRACTION_BITS
from evsense_models.samplers import Core

from .claims import Claim
from .harness import Harness


@dataclass(frozen=True, kw_only=True)
class StageClaim(Claim):
    """A claim about the mains filter or the tracker.

    Attributes:
        verilog: Exports that part, given the core and ``reset=``.
        harness: Makes the part's harness from the core and that text.
    """

    verilog: Callable[..., str]
    harness: Callable[[Core, str], Harness]


def stage_claims(core: Core) -> Iterator[StageClaim]:
    """The claims about a core's filter and its tracker, for those that it has."""
    if core.mains:
        part: dict[str, Any] = {"verilog": mains_verilog, "harness": MainsHarness}
        statement = "no register or narrowed wire of the mains filter overflows"
        yield StageClaim("mains-overflow", statement, MainsHarness.no_overflow, **part)
        statement = "the mains filter's output and state are those of its formulas"
        yield StageClaim("mains-exact", statement, MainsHarness.exact, nonlinear=True, **part)
    if core.track:
        part = {"verilog": tracker_verilog, "harness": TrackerHarness}
        statement = "no register or narrowed wire of the tracker overflows"
        yield StageClaim("track-overflow", statement, TrackerHarness.no_overflow, **part)
        statement = "the tracked threshold lies between its floor and the ceiling"
        yield StageClaim("track-bounds", statement, TrackerHarness.bounds, **part)


def _clamped(value: Value, low: Any, high: Any) -> Value:
    return Mux(value < low, low, Mux(value > high, high, value))


def _saturated(value: Value, bits: int) -> Value:
    return _clamped(value, -(1 << bits - 1), (1 << bits - 1) - 1)


class MainsHarness(Harness):
    """The mains filter under proof."""

    def __init__(self, core: Core, verilog: str) -> None:
        design = core.mains_design()
        assert design is not None
        super().__init__(verilog, MAINS_TOP, mains_type(core).clocks_per_sample(design))
        self.design, self.serial = design, self.clocks > 1
        self.names = TONE_NAMES[: len(design.coefficients)]
        if self.serial:
            self.idle = self["idle"]
            for name in self.names:
                now = self.signed(f"{name}_now")
                self.invariant(now == _saturated(now, design.tone_bits))

    def no_overflow(self) -> None:
        """Claim that no nudge and no sum loses a bit when it is narrowed or stored."""
        if not self.serial:
            for name in self.names:
                self._check_nudge(name, self.signed(f"{name}_now"), when=1)
            return
        accumulator, total = self.signed("accumulator"), self.signed("total")
        self._check_nudge("tone", self.signed("now"), when=self["nudging"])
        summed = Mux(self["halving"], total >> 1, total)
        stored = (self["adding"] | self["halving"]) & ~self["clearing"]
        self.check_next(accumulator == self.past(summed), after=stored)
        error = self.signed("change") << FRACTION_BITS - self.design.gain_shift
        self.check_next(accumulator == self.past(error), after=self["take"])

    def _check_nudge(self, name: str, now: Value, when: Any) -> None:
        limit, error = self[f"{name}_limit"], self.signed(f"{name}_error")
        self.check(self.signed(f"{name}_nudged") == now + _clamped(error, -limit, limit), when=when)

    def exact(self) -> None:
        """Claim that after each sample every register has the value that the model gives."""
        design, take = self.design, self["advance"] & self.idle
        tones = [self.signed(f"{name}_now") for name in self.names]
        hum = sum(tones) + C(1 << FRACTION_BITS - 1) >> FRACTION_BITS
        filtered = self.shared(_saturated(self.signed("sample") - hum, design.sample_bits))
        self.check(self.signed("filtered") == filtered, when=self.idle)
        error = self.shared(filtered - self.signed("older") << FRACTION_BITS - design.gain_shift)
        expected = {"last": filtered, "older": self.signed("last")}
        for name, now, factor in zip(self.names, tones, design.coefficients, strict=True):
            alternates = design.alternates and name == self.names[-1]
            before = C(0) if alternates else self.signed(f"{name}_before")
            if alternates:
                stride = filtered - self.signed("last")
                error = self.shared(stride << FRACTION_BITS - design.gain_shift - 1)
            size = Mux(now < 0, ~now, now) | Mux(before < 0, ~before, before)
            limit = self.shared(size >> design.limit_shift | 1)
            nudged = self.shared(now + _clamped(error, -limit, limit))
            following = self.shared((nudged * factor >> COEFFICIENT_BITS) - before)
            expected[f"{name}_now"] = _saturated(following, design.tone_bits)
            if not alternates:
                expected[f"{name}_before"] = nudged
        for name, value in expected.items():
            self.invariant(self.signed(name) == self.past(value, when=take))


class TrackerHarness(Harness):
    """The tracker under proof."""

    def __init__(self, core: Core, verilog: str) -> None:
        super().__init__(verilog, TRACKER_TOP)
        design = core.tracker_design()
        assert design is not None
        self.design = design

    def no_overflow(self) -> None:
        """Each narrowed wire and each register holds the value of its formula."""
        design, sample, noise = self.design, self.signed("sample"), self["noise"]
        smooth, distance, level = self.signed("smooth"), self.signed("distance"), self["level"]
        self.check(self["reach"] == abs(distance))
        self.check(self["stride"] == abs(sample - self.signed("previous")))
        self.check(self["next_noise"] == noise + self["stride"] - (noise >> design.noise_shift))
        self.check(self["wanted"] == self["next_peak"] * tracker.PEAK_SIXTEENTHS >> 4)
        risen = level + (level >> 2) + 1
        followed = Mux(self["settled"] & (risen < self["wanted"]), risen, self["wanted"])
        self.check(self["followed"] == Mux(self["window_ends"], followed, level))

        dropped = tracker.SMOOTHING_BITS - (len(smooth) - len(sample))  # low bits that stay 0
        moved = (smooth << dropped) + distance * design.smoothing
        taken = self["advance"] & self["started"]
        self.check_next(smooth << dropped == self.past(moved), after=taken)
        four_steps = self["next_noise"] >> design.noise_shift - tracker.NOISE_FRACTION_BITS
        least = four_steps - (four_steps >> 2)
        highest = Mux(self["followed"] > least, self["followed"], least)
        self.check_next(level == self.past(highest), after=self["advance"] & self["tick_ends"])
        self.invariant(self["count"] < design.tick)

    def bounds(self) -> None:
        """Claim that the threshold lies between its floor and the ceiling, in every state.

        A core's bound on its error therefore holds with the ceiling as its threshold.
        """
        threshold, ceiling = self["threshold"], self["ceiling"]
        self.check((threshold <= ceiling) & (threshold >= ceiling >> tracker.FLOOR_SHIFT))
        self.check(threshold != 0, when=ceiling != 0)
