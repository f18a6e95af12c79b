"""Price one design: a load on its way through converter, sampler, processor and radio."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..parts.kinds import Radio
from .acquisition import acquisition_terms, converter_for
from .budget import Budget, OverloadError, Term, gather, total_j
from .core_power import CORE_SUPPLY_V, core_power
from .load import Load
from .node import Node
from .processor import Schedule, Work, schedule
from .radio import radio_terms
from .routes import FIRMWARE_BUFFER, Intake, Route, bare_fifo_routes, plain_routes, policies
from .supply import lower_rails, rails, supply_terms
from .windows import spread
from .work import firmware_for, processor_work


@dataclass(frozen=True)
class Plan:
    """A design with its route chosen, and all of its energy."""

    route: Route
    schedule: Schedule
    terms: tuple[Term, ...]
    energy_j: float


class Design:
    """A load priced on a node, under the cheapest route that fits.

    Attributes:
        adc: The converter in use.
        has_core: Whether a digital circuit does the sampling.
        sampler_power_source: Where that circuit's figures came from.
        notes: Warnings that arose on the way.
        plans: The cheapest plan under each policy that was tried; None if none fits.
        best: The cheapest of those.

    Raises:
        OverloadError: The design does not fit the node.
    """

    def __init__(self, load: Load, node: Node, radio: Radio | None, *, streaming: bool) -> None:
        platform = node.parts.platform
        self.load, self.node, self.radio, self.streaming = load, node, radio, streaming
        self.duration_s = float(load.duration_s.sum())
        self.adc = adc = converter_for(load, platform)
        self.has_core = load.core is not None and not adc.emits_events_of
        self.sampler_power_source = "none: there is no sampler circuit"
        self.notes: list[str] = []
        self._rails = rails(platform, adc, radio)

        conversions = spread(load.counts.conversions, load.samples)
        sent, sent_bits = spread(load.counts.sent, load.events), load.event_bits
        if adc.emits_events_of:
            if adc.bits_per_crossing and load.counts.levels_crossed is not None:
                sent = spread(load.counts.levels_crossed, load.events)
                sent_bits = adc.bits_per_crossing
            conversions = sent
        from_circuit = self.has_core or bool(adc.emits_events_of)
        inputs, bits = (sent, sent_bits) if from_circuit else (conversions, load.sample_bits)

        self._terms = acquisition_terms(load, platform, adc, float(conversions.sum()))
        self._terms += self._sampler_terms(float(conversions.sum()))
        self._radio_bits, behind = sent * sent_bits, {}
        if not streaming:
            self._radio_bits = platform.result_rate.value * load.duration_s
            behind = {"result_rate": platform.result_rate}
        if radio:
            self._terms += radio_terms(
                radio, self._radio_bits, load.duration_s, self.notes, **behind
            )

        work = processor_work(load, node, inputs, bits, sent if streaming else None)
        intake = Intake(
            load=load,
            node=node,
            adc=adc,
            firmware=firmware_for(node, uniform=load.core is None),
            from_circuit=from_circuit,
            bits=bits,
        )
        self.plans = self._plans(work, intake)
        self.best = min(filter(None, self.plans.values()), key=lambda plan: plan.energy_j)
        self.notes += self._building_notes()

    @property
    def unregulated(self) -> bool:
        """Whether some part runs below the battery's voltage, and no regulator is charged."""
        parts = self.node.parts
        return not parts.platform.regulator and bool(
            lower_rails(self.best.terms, self._rails, parts)
        )

    def budget(self) -> Budget:
        """The cheapest plan, added up by part."""
        duration_s, battery = self.duration_s, self.node.parts.battery
        route, busy = self.best.route, self.best.schedule
        parts = gather(self.best.terms, duration_s)
        power_w, assumed_w = self.best.energy_j / duration_s, sum(part.assumed_w for part in parts)
        return Budget(
            parts=parts,
            battery_life_s=battery.life_s(power_w),
            life_assumed_share=battery.life_assumed_share(power_w, assumed_w),
            duty_cycle=busy.awake_s / duration_s,
            peak_duty_cycle=busy.peak_duty_cycle,
            cycles_per_s=busy.cycles / duration_s,
            wake=route.wake,
            fifo_level=route.level if route.wake == "fifo" else None,
            wakeups_per_s=busy.wakeups / duration_s,
            ram_bytes=busy.ram_bytes,
            radio_bits_per_s=float(self._radio_bits.sum()) / duration_s if self.radio else 0.0,
            power_by_wake_w={
                wake: plan.energy_j / duration_s if plan else None
                for wake, plan in self.plans.items()
            },
            route=route.name,
            bus=route.bus,
            area_um2=route.area_um2,
        )

    def _sampler_terms(self, samples: float) -> list[Term]:
        load, adc = self.load, self.adc
        if adc.emits_events_of:
            self.sampler_power_source = f"none: the {adc.name} converter gives the events"
        elif load.prefiltered:
            self.sampler_power_source = adc.prefilter_power.source
        if not (self.has_core and load.core):
            return []
        core = core_power(load.core, self.node.parts, self.notes)
        self.sampler_power_source = core.description or core.name
        self._rails["sampler"] = core.supply or CORE_SUPPLY_V
        return [
            Term("sampler", core.leakage.value * self.duration_s, leakage=core.leakage),
            Term("sampler", core.sample_energy.value * samples, sample_energy=core.sample_energy),
        ]

    def _routes(self, intake: Intake, wake: str) -> Iterator[Route]:
        yield from plain_routes(intake, wake)
        if wake == "fifo":
            yield from bare_fifo_routes(intake)

    def _plans(self, work: Work, intake: Intake) -> dict[str, Plan | None]:
        """The cheapest plan under each policy that is allowed. At least one of them fits."""
        plans: dict[str, Plan | None] = {}
        refusal = None
        for wake in policies(self.load, self.node):
            fitting = []
            for route in self._routes(intake, wake):
                try:
                    fitting.append(self._plan(work, route))
                except OverloadError as error:
                    # The deepest FIFO asks least of a node, so its refusal says most.
                    refusal = error if refusal is None or wake == "fifo" else refusal
            plans[wake] = min(fitting, key=lambda plan: plan.energy_j, default=None)
        if refusal and not any(plans.values()):
            raise refusal
        return plans

    def _plan(self, work: Work, route: Route) -> Plan:
        busy = schedule(work, route, self.node)
        terms = [*busy.terms, *route.terms, *self._terms]
        terms += supply_terms(terms, self._rails, self.node.parts, self.duration_s)
        return Plan(route, busy, tuple(terms), total_j(terms))

    def _building_notes(self) -> Iterator[str]:
        route = self.best.route
        yield from route.notes
        if route.level > FIRMWARE_BUFFER and self.node.parts.platform.cycles is None:
            size = 1 << (route.level - 1).bit_length()
            name = "EVSENSE_NODE_EVENTS" if self.has_core else "EVSENSE_NODE_SAMPLES"
            yield (
                f"the exported firmware buffers {FIRMWARE_BUFFER} values, and would lose the rest "
                f"at --fifo-level {route.level}; compile it with {name} defined as {size}"
            )
