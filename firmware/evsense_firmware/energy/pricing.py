"""Price a load on a node. A design and its uniform baseline go down the same path."""

from dataclasses import dataclass, field, fields
from typing import Any

from evsense_models import InputError
from evsense_models.options import all_spelled

from ..figure import Figure
from ..parts.kinds import Adc, Platform, Radio
from .budget import Budget, EnergyEstimate, OverloadError, Term, gather
from .core_power import core_power
from .load import Load
from .node import Node
from .processor import Schedule, Work, schedule
from .radio import radio_terms
from .unused import unused_options
from .windows import spread
from .work import processor_work


def price_load(load: Load, node: Node) -> EnergyEstimate:
    """A load's power on a node, beside that of sampling the same recording uniformly.

    The baseline always takes the wake-up policy and FIFO level that suit it best.

    Raises:
        OverloadError: The design does not fit the node.
    """
    node_parts = node.parts
    if load.window_s != node_parts.platform.window:
        raise InputError(
            f"this load was summarised in windows of {load.window_s:g} s, and the node's are "
            f"{node_parts.platform.window:g} s; give both the same window"
        )
    notes: list[str] = []
    streaming = _streams(load, node, notes)
    radio = node_parts.streaming_radio if streaming else node_parts.platform.radio
    if streaming and radio is None:
        raise OverloadError(f"streaming {load.sampler} needs a radio; choose one with --radio")

    design = _Pricer(load, node, radio, streaming, notes)
    budget = design.budget(node.wake, node.fifo_level)
    uniform = _Pricer(load.uniform(), node, radio, streaming)
    try:
        baseline = uniform.budget("best", None)
    except OverloadError as error:
        baseline = None
        notes.append(f"there is no baseline, since with uniform sampling {error}")
    if not load.traits.keeps_everything:
        notes += [f"with uniform sampling {note}" for note in uniform.notes]
    notes += unused_options(load, node, budget, streaming=streaming)

    duration_s = float(load.duration_s.sum())
    battery = {
        item.name: getattr(node_parts.battery, item.name) for item in fields(node_parts.battery)
    }
    return EnergyEstimate(
        design=budget,
        baseline=baseline,
        sampler=load.sampler,
        event_rate_hz=float(spread(load.counts.sent, load.events).sum()) / duration_s,
        duration_s=duration_s,
        node=_summary(node, design.adc, radio, streaming),
        battery={k: v for k, v in battery.items() if isinstance(v, Figure) and v.source},
        sampler_power_source=design.sampler_power_source,
        notes=all_spelled(dict.fromkeys(notes)),
    )


def price_duty_cycle(duty_cycle: float, node: Node) -> Budget:
    """A node whose processor runs for a share of the time: equation 8 of Sopic et al.

    There is no stream, so only what draws power all the time is counted beside the processor.
    """
    if not 0 <= duty_cycle <= 1:
        raise OverloadError(f"the processor cannot be busy for {duty_cycle:.0%} of the time")
    platform, mode = node.parts.platform, node.parts.mode
    active, asleep = mode.active_power, platform.sleep_power
    terms = [
        Term("processor", active.value * duty_cycle, active_power=active),
        Term("sleep", asleep.value * (1 - duty_cycle), sleep_power=asleep),
        Term("memory", platform.bank_power.value, bank_power=platform.bank_power),
        *_steady_terms(platform, platform.adc, powered_s=1.0, duration_s=1.0),
    ]
    if radio := platform.radio:
        terms.append(Term("radio", radio.idle_power.value, idle_power=radio.idle_power))
    parts = gather(terms, 1.0)
    return Budget(
        parts=parts,
        battery_life_s=node.parts.battery.life_s(sum(part.power_w for part in parts)),
        duty_cycle=duty_cycle,
        peak_duty_cycle=duty_cycle,
        cycles_per_s=duty_cycle * mode.clock,
    )


def largest_duty_cycle(min_life_s: float, node: Node) -> float | None:
    """The duty cycle at which the battery lasts just that long: equations 7 and 9 of Sopic et al.

    It is 1 if a processor that never sleeps will do, and None if not even an idle one will.
    """
    if not min_life_s > 0:
        raise InputError(f"the required battery life must be above 0, not {min_life_s}")
    battery = node.parts.battery
    allowed_w = battery.energy_j / min_life_s - battery.leak_w
    idle_w, busy_w = (price_duty_cycle(duty, node).power_w for duty in (0, 1))
    if allowed_w >= busy_w:
        return 1.0
    return (allowed_w - idle_w) / (busy_w - idle_w) if allowed_w >= idle_w else None


def _streams(load: Load, node: Node, notes: list[str]) -> bool:
    if not load.projected:
        return node.processing == "stream"
    reason = f"{load.sampler} sends projections that only the receiver can decode"
    if node.processing == "on-node":
        raise OverloadError(f"{reason}; use --processing stream")
    if node.processing is None:
        notes.append(f"{reason}, so both it and the baseline stream")
    return True


def _summary(node: Node, adc: Adc, radio: Radio | None, streaming: bool) -> dict[str, Any]:
    platform, battery = node.parts.platform, node.parts.battery
    return {
        "platform": platform.name,
        "clock_hz": node.processor_clock_hz,
        "adc": adc.name,
        "radio": radio.name if radio else None,
        "battery": battery.name or f"{1000 * battery.capacity.value:g} mAh",
        "processing": "stream" if streaming else "on-node",
        "window_s": platform.window,
    }


def _steady_terms(
    platform: Platform, adc: Adc, powered_s: float, duration_s: float, burst_share: float = 1.0
) -> list[Term]:
    """A converter sleeps between bursts, unless it holds the amplifier, which must listen on."""
    front_end = adc.front_end_power
    converting_s = powered_s * (burst_share if front_end.value else 1)
    return [
        Term("front end", front_end.value * powered_s, front_end_power=front_end),
        Term("ADC", adc.power.value * converting_s, power=adc.power),
        Term("board", platform.board_power.value * duration_s, board_power=platform.board_power),
    ]


@dataclass
class _Pricer:
    """One sampler's load on its way through converter, core, processor and radio."""

    load: Load
    node: Node
    radio: Radio | None
    streaming: bool
    notes: list[str] = field(default_factory=list)
    sampler_power_source: str = "none: there is no sampler circuit"

    @property
    def adc(self) -> Adc:
        """The node's converter, or the clocked one that stands in for it for uniform sampling."""
        adc = self.node.parts.platform.adc
        if adc.clocked is None or self.load.sampler in adc.emits_events_of:
            return adc
        if self.load.traits.keeps_everything:
            return adc.clocked
        raise OverloadError(
            f"the {adc.name} converter gives the events of {', '.join(adc.emits_events_of)}, not "
            f"the samples that {self.load.sampler} needs; choose another --adc"
        )

    def budget(self, wake: str, fifo_level: int | None) -> Budget:
        load, adc, platform = self.load, self.adc, self.node.parts.platform
        duration_s = float(load.duration_s.sum())
        conversions = spread(load.counts.conversions, load.samples)
        sent, sent_bits = spread(load.counts.sent, load.events), load.event_bits
        inputs, input_bits = conversions, load.sample_bits  # for a sampler that is software
        if adc.emits_events_of:
            if adc.bits_per_crossing and load.counts.levels_crossed is not None:
                sent = spread(load.counts.levels_crossed, load.events)
                sent_bits = adc.bits_per_crossing
            conversions = sent
        if adc.emits_events_of or load.core:
            inputs, input_bits = sent, sent_bits

        terms = self._acquisition(adc, float(conversions.sum()), duration_s)
        bits, behind = sent * sent_bits, {}
        if not self.streaming:
            bits = platform.result_rate.value * load.duration_s
            behind = {"result_rate": platform.result_rate}
        if self.radio:
            terms += radio_terms(self.radio, bits, load.duration_s, self.notes, **behind)

        work = processor_work(load, self.node, inputs, input_bits, sent if self.streaming else None)
        tried = self._schedules(work, wake, fifo_level)
        best = min(filter(None, tried.values()), key=lambda plan: plan.energy_j)
        rest_j = sum(term.energy_j for term in terms)
        return Budget(
            parts=gather([*best.terms, *terms], duration_s),
            battery_life_s=self.node.parts.battery.life_s((rest_j + best.energy_j) / duration_s),
            duty_cycle=best.awake_s / duration_s,
            peak_duty_cycle=best.peak_duty_cycle,
            cycles_per_s=best.cycles / duration_s,
            wake=best.wake,
            fifo_level=best.fifo_level,
            wakeups_per_s=best.wakeups / duration_s,
            ram_bytes=best.ram_bytes,
            radio_bits_per_s=float(bits.sum()) / duration_s if self.radio else 0.0,
            power_by_wake_w={
                name: (rest_j + plan.energy_j) / duration_s if plan else None
                for name, plan in tried.items()
            },
        )

    def _acquisition(self, adc: Adc, conversions: float, duration_s: float) -> list[Term]:
        """All that precedes the processor. Behind a core the ADC still converts every sample."""
        load, node_parts = self.load, self.node.parts
        powered = load.counts.powered
        powered_s = duration_s if powered is None else powered / load.mean_fs_hz
        terms = _steady_terms(node_parts.platform, adc, powered_s, duration_s, load.burst_share)
        energy = adc.conversion_energy
        terms.append(Term("ADC", energy.value * conversions, conversion_energy=energy))
        if load.core and not adc.emits_events_of:
            core = core_power(load.core, node_parts, self.notes)
            self.sampler_power_source = core.description or core.name
            energy = core.sample_energy
            terms.append(Term("sampler", core.leakage.value * duration_s, leakage=core.leakage))
            terms.append(Term("sampler", energy.value * conversions, sample_energy=energy))
            return terms
        if adc.emits_events_of:
            self.sampler_power_source = f"none: the {adc.name} converter gives the events"
        if load.prefiltered:
            power = adc.prefilter_power
            self.sampler_power_source = power.source
            terms.append(Term("sampler", power.value * duration_s, prefilter_power=power))
        return terms

    def _schedules(self, work: Work, wake: str, level: int | None) -> dict[str, Schedule | None]:
        """Each policy asked for, at its cheapest FIFO level. At least one of them fits."""
        node_parts = self.node.parts
        platform = node_parts.platform
        levels = [level] if level else [1 << n for n in range(platform.fifo_depth.bit_length())]
        tried: dict[str, Schedule | None] = {}
        refusal = None
        for policy in self._policies(wake, level):
            plans = []
            for depth in levels if policy == "fifo" else [1]:
                try:
                    plans.append(schedule(work, platform, node_parts.mode, policy, depth))
                except OverloadError as error:
                    # The deepest FIFO asks least of a node, so its refusal says most.
                    refusal = error if refusal is None or policy == "fifo" else refusal
            tried[policy] = min(plans, key=lambda plan: plan.energy_j, default=None)
        if refusal and not any(tried.values()):
            raise refusal
        return tried

    def _policies(self, wake: str, level: int | None) -> tuple[str, ...]:
        load, platform = self.load, self.node.parts.platform
        if wake not in (*platform.wake, "best"):
            raise OverloadError(
                f"{platform.name} has no --wake {wake}; choose {', '.join(platform.wake)} or best"
            )
        if level and level > platform.fifo_depth:
            raise OverloadError(
                f"the FIFO of {platform.name} holds {platform.fifo_depth} events; "
                "lower --fifo-level"
            )
        policies = platform.wake if wake == "best" else (wake,)
        steered_by_events = load.core and load.counts.operations and not load.counts.timer_wakeups
        if not (load.switched or load.traits.wakes_on_each_event or steered_by_events):
            return policies
        if "event" not in policies:
            raise OverloadError(
                f"{load.sampler} is steered by the processor as it samples, so it needs "
                "--wake event, on a platform that has it"
            )
        return ("event",)
