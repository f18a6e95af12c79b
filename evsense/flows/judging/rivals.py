"""The uniform designs that a sampler has to beat: the cheapest that are as good as it is."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from evsense_models import Source
from evsense_models.summaries import percent, summary, with_prefix

from ...choice import BASELINE, SamplerChoice
from ...tasks.protocol import Reference, Task
from ..energy import Node
from .adc_rates import is_offered, slower_rates
from .bench import Bench, can_filter_hum
from .designs import Design, price_designs, with_coder

# Halving the step between two round rates three times leaves at most 4% between two tries.
_HALVINGS = 3
_CODED_RATES = 4  # how many rates are tried with a coder that has an error bound
_CODER_HALVINGS = 5
LARGEST_BOUND = 32_767  # in codes; the most that the coder takes
_ROUNDING = 1e-9  # two figures that differ by less than this are equal


@dataclass(frozen=True)
class Rival:
    """A uniform design on the same node as the design that it is compared with.

    Attributes:
        design: The uniform design, with its quality, its errors and its energy by part.
        ours: The design that it is compared with.
        matches: Whether it is as good as was asked. If no uniform design is, this is False and
            the rival is the one that samples at the recording's own rate.
    """

    design: Design
    ours: Design
    matches: bool = True

    @property
    def fs_hz(self) -> float:
        """The rate of its ADC."""
        return self.design.adc_rate_hz

    @property
    def average_power_w(self) -> float:
        """The node's average power with it."""
        assert self.design.power_w is not None  # a design that does not fit is no rival
        return self.design.power_w

    @property
    def saving(self) -> float | None:
        """The share of that power that our design saves; below 0 if ours draws more."""
        if self.ours.power_w is None or not self.average_power_w:
            return None
        return 1 - self.ours.power_w / self.average_power_w

    @property
    def rate_is_offered(self) -> bool:
        """False if the front end lacks its rate, which is then the recording's own."""
        return is_offered(self.fs_hz, self.design.node.adc_rates_hz)

    @property
    def gives_up(self) -> dict[str, float | None]:
        """How much larger each of its errors is than ours; below 0 where it is the better."""
        larger: dict[str, float | None] = {}
        for name in ("timing_error_s", "worst_error_v", "worst_error_codes", "prd_percent"):
            theirs, ours = getattr(self.design, name), getattr(self.ours, name)
            larger[name] = None if theirs is None or ours is None else theirs - ours
        return larger

    def to_json(self, task: Task) -> dict[str, Any]:
        """The rival's figures, and what our design saves against it."""
        design = self.design
        return {
            "fs_hz": self.fs_hz,
            "average_power_w": self.average_power_w,
            "saving": self.saving,
            "matches": self.matches,
            "design": design.label,
            "mains_hz": design.choice.mains or None,
            "error_codes": design.error_codes,
            "rate_is_offered": self.rate_is_offered,
            "timing_error_s": design.timing_error_s,
            "worst_error_v": design.worst_error_v,
            "worst_error_codes": design.worst_error_codes,
            "prd_percent": design.prd_percent,
            task.key: design.quality,
            "gives_up": self.gives_up,
            "battery_life_s": design.battery_life_s,
            "flash_life_s": design.energy and design.energy.design.flash_life_s,
            "wake": design.wake,
            "power_by_part_w": design.energy
            and {part.name: part.power_w for part in design.energy.design.parts},
        }

    @property
    def in_words(self) -> str:
        """Our saving, such as "3.1% more than uniform at 50 Hz (15 µW)"."""
        return (
            f"{saving_in_words(self.saving)} {self.design.label} "
            f"({with_prefix(self.average_power_w, 'W')})"
        )

    def __repr__(self) -> str:
        timing_s = self.design.timing_error_s
        rows = {
            "power": with_prefix(self.average_power_w, "W"),
            "our saving": percent(self.saving),
            "R-peak error": None if timing_s is None else f"{1e3 * timing_s:.1f} ms",
            "worst error": with_prefix(self.design.worst_error_v, "V"),
        }
        return summary(self, self.design.label, rows)


def saving_in_words(saving: float | None) -> str:
    """The words between our power and a rival's name, such as "3.1% more than"."""
    if saving is None:
        return "an unknown amount more than"
    if round(saving, 3) == 0:
        return "as much as"
    return f"{abs(saving):.1%} {'less' if saving > 0 else 'more'} than"


@dataclass(frozen=True)
class Rivals:
    """The two uniform designs that a design is compared with. Each is None if there is none.

    Attributes:
        task: The cheapest that does the task as well.
        waveform: The cheapest whose worst error is no larger. A sampler that does not see the
            whole signal has no worst error, and so no such rival.
        tried: Every uniform design that the search tried. The first has the design's own rate.
    """

    task: Rival | None
    waveform: Rival | None
    tried: tuple[Design, ...] = field(default=(), repr=False)

    @property
    def are_one(self) -> bool:
        """Whether one design is both rivals, and is as good as was asked in both respects."""
        task, waveform = self.task, self.waveform
        if not (task and waveform and task.matches and waveform.matches):
            return False
        return task.design.label == waveform.design.label

    def to_json(self, task: Task) -> dict[str, Any]:
        """Both rivals as plain values."""
        return {
            "task": self.task and self.task.to_json(task),
            "waveform": self.waveform and self.waveform.to_json(task),
        }

    def __repr__(self) -> str:
        rows = {
            "task": self.task and self.task.in_words,
            "waveform": self.waveform and self.waveform.in_words,
        }
        return summary(self, "the design draws", rows)


def does_as_well(rival: Design, ours: Design, task: Task) -> bool:
    """Whether the rival's quality is at most the task's margin worse than ours."""
    if ours.quality is None or rival.quality is None:
        return ours.quality is None
    loss = (rival.quality - ours.quality) * task.display_factor
    return (-loss if task.higher_is_better else loss) <= task.rival_margin + _ROUNDING


def errs_no_more(rival: Design, ours: Design) -> bool:
    """Whether the rival's worst error is no larger than ours."""
    theirs, limit = rival.worst_error_codes, ours.worst_error_codes
    return theirs is not None and limit is not None and theirs <= limit + _ROUNDING


def find_rivals(ours: Design, recording: Source, task: Task, reference: Reference) -> Rivals:
    """Search the ADC rates that the node offers for a design's two rivals on one recording."""
    assert ours.energy is not None
    # A sampler that cannot help streaming is compared with designs that stream too.
    node = replace(ours.node.for_rival(), processing=ours.energy.node["processing"])
    mains = ours.choice.mains
    search = _Search(Bench(recording, task, reference, mains), task, node, mains)
    search.designs(ours.adc_rate_hz, node.error_codes or 0)

    def as_good(rival: Design) -> bool:
        return does_as_well(rival, ours, task)

    def as_true(rival: Design) -> bool:
        return errs_no_more(rival, ours)

    # A count of marks can worsen at a higher rate, whereas the waveform only gets truer.
    search.lower_rate(as_good, in_order=not task.marks)
    has_waveform = ours.worst_error_codes is not None
    if has_waveform:
        search.lower_rate(as_true, in_order=True)
    if node.packet_format:
        search.raise_coder_error(as_good, ours)
        if has_waveform:
            search.raise_coder_error(as_true, ours)
    return Rivals(
        search.rival(ours, as_good),
        search.rival(ours, as_true) if has_waveform else None,
        tuple(search.tried),
    )


class _Search:
    """Uniform designs on one recording and one node, each tried once."""

    def __init__(self, bench: Bench, task: Task, node: Node, mains: int) -> None:
        self._bench, self._task, self._node, self._mains = bench, task, node, mains
        # Emulating the firmware takes seconds, so only the rivals that are chosen get it.
        self._quick_node = replace(node, emulate=False) if node.emulate else node
        self._designs: dict[tuple[float, int], list[Design]] = {}

    @property
    def tried(self) -> list[Design]:
        """Every design so far, in the order in which they were tried."""
        return [design for designs in self._designs.values() for design in designs]

    def designs(self, rate: float, error_codes: int = 0) -> list[Design]:
        """Those at one rate and error bound: with the mains filter if ours has it, and without."""
        if (rate, error_codes) not in self._designs:
            plain = BASELINE.at_adc_rate(rate if rate < self._bench.recording.info.fs_hz else None)
            choices, node = [plain], with_coder(self._quick_node, error_codes)
            if self._mains and can_filter_hum(rate):
                choices.insert(0, plain.with_settings(mains=self._mains))
            self._designs[rate, error_codes] = [self._try(choice, node) for choice in choices]
        return self._designs[rate, error_codes]

    def lower_rate(self, will_do: Callable[[Design], bool], *, in_order: bool) -> None:
        """Try rates until the lowest that will do is among those tried.

        With ``in_order``, any rate above one that will do is taken to do as well.
        """
        info, offered = self._bench.recording.info, self._node.adc_rates_hz
        rates = [*slower_rates(info, self._task, offered), info.fs_hz]

        def passes(rate: float) -> bool:
            return any(map(will_do, self.designs(rate)))

        if in_order:
            place = bisect_left(rates, True, key=passes)
        else:
            place = next((place for place, rate in enumerate(rates) if passes(rate)), len(rates))
        if offered or not 0 < place < len(rates):
            return
        low, high = rates[place - 1 : place + 1]
        for _ in range(_HALVINGS):
            middle = float(f"{(low + high) / 2:.2g}")
            if low < middle < high:
                low, high = (low, middle) if passes(middle) else (middle, high)

    def raise_coder_error(self, will_do: Callable[[Design], bool], ours: Design) -> None:
        """Try the coder's largest error bound that will do, at a few of the rates that will.

        A faster ADC leaves more of the error to the coder, so the slowest need not be cheapest.
        """
        info = self._bench.recording.info
        passing = [design for design in self.tried if will_do(design) and not design.error_codes]
        if not passing:
            return
        slowest = min(passing, key=lambda design: design.adc_rate_hz)
        rates = [*slower_rates(info, self._task, self._node.adc_rates_hz), info.fs_hz]
        rates = [rate for rate in rates if rate >= slowest.adc_rate_hz]
        places = np.unique(np.linspace(0, len(rates) - 1, _CODED_RATES).round().astype(int))
        errors = (design.worst_error_codes or 0 for design in (ours, slowest))
        most = min(int(max(errors) + _ROUNDING), LARGEST_BOUND)
        for rate in (rates[place] for place in places):
            low, high, bound = 0, most, most
            for _ in range(_CODER_HALVINGS):
                if any(map(will_do, self.designs(rate, bound))):
                    low = bound
                else:
                    high = bound
                if high - low < 2:
                    break
                bound = (low + high) // 2

    def rival(self, ours: Design, will_do: Callable[[Design], bool]) -> Rival | None:
        """The cheapest design tried that will do, or else the one at the recording's rate."""
        fitting = [design for design in self.tried if design.energy]
        chosen = cheapest([design for design in fitting if will_do(design)])
        rival = chosen or self.designs(self._bench.recording.info.fs_hz)[0]
        if self._node.emulate:
            rival = self._try(rival.choice, replace(rival.node, emulate=True))
        return Rival(rival, ours, matches=chosen is not None) if rival.energy else None

    def _try(self, choice: SamplerChoice, node: Node) -> Design:
        return price_designs(choice, [self._bench.trial(choice, node)], self._task, [node])[0]


def cheapest(designs: Sequence[Design]) -> Design | None:
    """The design that draws least, at a rate that its front end offers if any has one."""
    return min(
        designs,
        key=lambda design: (
            not is_offered(design.adc_rate_hz, design.node.adc_rates_hz),
            design.power_w,
        ),
        default=None,
    )
