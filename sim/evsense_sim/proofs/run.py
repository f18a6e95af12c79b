"""Prove each of a core's claims, at the widest size that the time allows."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from evsense_hdl import timing, verilog
from evsense_hdl.export import fixed_settings
from evsense_models import InputError
from evsense_models.arguments import checked
from evsense_models.plotting import Axes, Plot, plot_bars
from evsense_models.samplers import Core, Fan, LevelCrossing, Pas
from evsense_models.summaries import summary

from .claims import Claim, CoreHarness
from .fan import FanHarness
from .harness import Harness
from .lc import LevelCrossingHarness
from .pas import PasHarness
from .solver import counterexample, holds
from .stages import StageClaim, stage_claims

_log = logging.getLogger(__name__)

_HARNESSES: dict[type[Core], type[CoreHarness[Any]]] = {
    Pas: PasHarness,
    LevelCrossing: LevelCrossingHarness,
    Fan: FanHarness,
}
_WIDTHS = ("sample_bits", "delta_bits", "threshold_bits")
_NARROWEST = 2
# The operating system's timers cannot wait much longer than this.
_LONGEST_LIMIT_S = 1e6


@dataclass(frozen=True)
class Proof:
    """The outcome for one property.

    Attributes:
        name: The property's short name.
        statement: What it says.
        status: ``undecided`` means that the time ran out at even the narrowest size.
        core: The parameters, perhaps with narrower widths, for which the status holds.
        full_width: Whether those are the widths that were asked for.
        time_s: The time spent, over all sizes.
        waveform: For a failure, the counterexample as VCD.
    """

    name: str
    statement: str
    status: Literal["proved", "failed", "undecided"]
    core: Core
    full_width: bool
    time_s: float
    waveform: str | None = field(default=None, repr=False)

    @property
    def widths(self) -> str:
        """The bits of sample, delta and threshold, as in ``16/16/16``."""
        return "/".join(str(getattr(self.core, width)) for width in _WIDTHS)

    def to_json(self) -> dict[str, Any]:
        """All but the waveform."""
        return {
            "name": self.name,
            "statement": self.statement,
            "status": self.status,
            **{width: getattr(self.core, width) for width in _WIDTHS},
            "full_width": self.full_width,
            "time_s": self.time_s,
        }


@dataclass(frozen=True)
class Proofs:
    """The outcome for each property of a core."""

    core: Core
    reset: str
    properties: tuple[Proof, ...]

    @property
    def passed(self) -> bool:
        """Whether every property is proved."""
        return all(proof.status == "proved" for proof in self.properties)

    def to_json(self) -> dict[str, Any]:
        """The result as ``evsense prove --json`` prints it."""
        return {
            "sampler": self.core.name,
            "settings": fixed_settings(self.core),
            "reset": self.reset,
            "passed": self.passed,
            "properties": [proof.to_json() for proof in self.properties],
        }

    def plot(self, *, ax: "Axes | None" = None) -> Plot:
        """Draw each property's outcome and the time it took. Returns the Matplotlib figure."""
        names = [f"{proof.name}: {proof.status} at {proof.widths}" for proof in self.properties]
        times = {"": [proof.time_s for proof in self.properties]}
        return plot_bars(ax, f"Proofs of {self.core.name}", "Time (s)", names, times)

    def __repr__(self) -> str:
        rows = {proof.name: f"{proof.status} at {proof.widths} bits" for proof in self.properties}
        return summary(self, f"{self.core.name} with {self.reset} reset", rows)


@checked
def prove(
    core: Core, *, only: Sequence[str] = (), reset: str = "sync", time_limit_s: float = 60
) -> Proofs:
    """Prove the properties of a core's exported Verilog, for every input and threshold.

    Args:
        core: The widths and options.
        only: The names of the properties to prove; by default, all.
        reset: ``"sync"`` or ``"async"``, as for :func:`evsense_hdl.verilog`.
        time_limit_s: The time for each search. A property that takes longer at the core's widths is
            proved at the widest smaller size that fits.

    Returns:
        Each property's outcome and the widths at which it holds, and whether all ``passed``.

    Example:
        ``prove(Pas(), only=["bound"]).passed``
    """
    if not 0 < time_limit_s <= _LONGEST_LIMIT_S:
        raise InputError(
            f"the time limit must be above 0 and at most {_LONGEST_LIMIT_S:.0f} s, "
            f"not {time_limit_s:g}"
        )
    timing(core)  # refuses what has no hardware
    claims, only = claims_of(core), [only] if isinstance(only, str) else only
    for name in only:
        if name not in claims:
            raise InputError(f"{core.name} has no property {name!r}; it has {', '.join(claims)}")
    chosen = [claim for name, claim in claims.items() if not only or name in only]
    return Proofs(core, reset, tuple(_prove(core, claim, reset, time_limit_s) for claim in chosen))


def claims_of(core: Core) -> dict[str, Claim]:
    """A core's claims, by name, and then those of its mains filter and its tracker."""
    claims = [*_harness_type(core).claims(core.bare()), *stage_claims(core)]
    return {claim.name: claim for claim in claims}


def harness_for(core: Core, claim: Claim, text: str) -> Harness:
    """A harness that states ``claim`` of ``text``, the Verilog of a core, filter or tracker."""
    make = claim.harness if isinstance(claim, StageClaim) else _harness_type(core)
    harness = make(core, text)
    claim.state(harness)
    return harness


def _harness_type(core: Core) -> type[CoreHarness[Any]]:
    """A user's own component is held to the claims that all cores share."""
    if core.component_type() is None:
        for kind, harness in _HARNESSES.items():
            if isinstance(core, kind):
                return harness
    return CoreHarness


def _prove(core: Core, claim: Claim, reset: str, time_limit_s: float) -> Proof:
    core = core.with_settings(threshold=0, **claim.settings)
    # A core's own claims are proved without its filter and tracker. They hold for any samples and
    # thresholds, so they also hold for those that these two produce.
    export, core = (
        (claim.verilog, core) if isinstance(claim, StageClaim) else (verilog, core.bare())
    )
    begun = time.monotonic()

    def attempt(size: Core) -> Proof:
        proof = Proof(claim.name, claim.statement, "undecided", size, size == core, 0)
        _log.info("proving %s at %s bits", claim.name, proof.widths)
        text = export(size, reset=reset)
        harness = harness_for(size, claim, text)
        verdict = holds(harness, time_limit_s)
        if verdict is False and type(harness) is CoreHarness:
            # A core that sends the current sample never rests with a full counter, but induction
            # starts from any state. This invariant rules that one out, and is itself proved.
            stronger = harness_for(size, claim, text)
            stronger.invariant(stronger["pending"] != size.max_delta)
            if (second := holds(stronger, time_limit_s)) is not False:
                verdict = second
        if verdict is False:
            return replace(proof, status="failed", waveform=counterexample(harness))
        return replace(proof, status="proved") if verdict else proof

    best = None if claim.nonlinear else attempt(core)
    if best is None or best.status == "undecided":
        best = _widest(core, attempt, time_limit_s)
    return replace(best, time_s=time.monotonic() - begun)


def _widest(core: Core, attempt: Callable[[Core], Proof], time_limit_s: float) -> Proof:
    """Prove a claim at ever greater widths.

    It stops at the first width that fails, or whose proof would take longer than the time limit.
    """
    outcomes, before_s = [], math.inf
    for bits in range(_NARROWEST, max(getattr(core, width) for width in _WIDTHS) + 1):
        narrowed: dict[str, Any] = {width: min(bits, getattr(core, width)) for width in _WIDTHS}
        begun = time.monotonic()
        outcomes.append(attempt(core.with_settings(**narrowed)))
        took_s = time.monotonic() - begun
        # Each bit multiplies the time by about as much as the one before it did.
        if outcomes[-1].status != "proved" or took_s * took_s > time_limit_s * before_s:
            break
        # A shorter time is mostly the tools' start-up, and says nothing about the growth.
        before_s = max(took_s, 1)
    decided = [proof for proof in outcomes if proof.status != "undecided"]
    return (decided or outcomes)[-1]
