"""Price one design: a load on its way through converter, sampler, processor and output."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..parts.kinds import Flash, Radio
from .acquisition import acquisition_terms, converter_for
from .budget import Budget, OverloadError, Term, gather, total_j
from .core_power import CORE_SUPPLY_V, core_power, covered_by_report, synthesised, synthesised_power
from .load import Load
from .node import Node
from .output import output_of
from .peripheral import bus_of, peripheral_routes
from .processor import Schedule, Work, schedule
from .routes import FIRMWARE_BUFFER, Intake, Route, bare_fifo_routes, plain_routes, policies
from .stages import stages_of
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
        bus: The bus of the peripheral that may be charged; None if none may.
        sampler_power_source: Where that circuit's figures came from.
        output: What the node sends or records.
        notes: Warnings that arose on the way.
        plans: The cheapest plan under each policy that was tried; None if none fits.
        best: The cheapest of those.

    Raises:
        OverloadError: The design does not fit the node.
    """

    def __init__(self, load: Load, node: Node, processing: str, radio: Radio | None) -> None:
        platform, in_software = node.parts.platform, node.placement == "software"
        self.load, self.node, self.processing, self.radio = load, node, processing, radio
        self.duration_s = float(load.duration_s.sum())
        self.adc = adc = converter_for(load, platform, in_software=in_software)
        self.has_core = load.core is not None and not (adc.emits_events_of or in_software)
        self.sampler_power_source = "none: there is no sampler circuit"
        self.notes: list[str] = []
        self.bus = bus_of(node)
        self._rails = rails(platform, adc, radio) | {"peripheral": CORE_SUPPLY_V}

        conversions = spread(load.counts.conversions, load.samples)
        values, value_bits = spread(load.counts.sent, load.events), load.event_bits
        if adc.emits_events_of:
            if adc.bits_per_crossing and load.counts.levels_crossed is not None:
                values = spread(load.counts.levels_crossed, load.events)
                value_bits = adc.bits_per_crossing
            conversions = values
        from_circuit = self.has_core or bool(adc.emits_events_of)
        inputs, bits = (values, value_bits) if from_circuit else (conversions, load.sample_bits)

        self._terms = acquisition_terms(load, platform, adc, float(conversions.sum()))
        self._terms += self._sampler_terms(float(conversions.sum()))
        self.output = output_of(load, node, processing, radio, values, value_bits)
        self._terms += self.output.terms
        self.notes += self.output.notes

        work = processor_work(load, node, inputs, bits, self.output)
        intake = Intake(
            load=load,
            node=node,
            adc=adc,
            firmware=firmware_for(node, uniform=not from_circuit),
            from_circuit=from_circuit,
            values=inputs,
            bits=bits,
        )
        self.plans = self._plans(work, intake)
        self.best = min(filter(None, self.plans.values()), key=lambda plan: plan.energy_j)
        self.notes += self._building_notes()

    @property
    def flash(self) -> Flash | None:
        """The flash, if the node records."""
        return self.node.parts.platform.flash if self.processing == "record" else None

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
        stored = self.output.stored_bytes / duration_s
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
            radio_bits_per_s=self.output.radio_bits / duration_s,
            power_by_wake_w={
                wake: plan.energy_j / duration_s if plan else None
                for wake, plan in self.plans.items()
            },
            route=route.name,
            bus=route.bus,
            peripheral_flags=route.peripheral_flags,
            area_um2=self._area_um2(),
            stored_bytes_per_s=stored,
            flash_life_s=self.flash.capacity.value / stored if self.flash and stored else None,
        )

    def _sampler_terms(self, samples: float) -> list[Term]:
        load, adc = self.load, self.adc
        if adc.emits_events_of:
            self.sampler_power_source = f"none: the {adc.name} converter gives the events"
        elif load.prefiltered:
            self.sampler_power_source = adc.prefilter_power.source
        circuits, node = {}, self.node
        if self.has_core and load.core:
            circuits[""] = core = core_power(load.core, load.fs_hz, node, self.notes)
            self.sampler_power_source = core.description or core.name
        for stage in stages_of(load):
            reported = self.has_core and covered_by_report(stage.name, node.parts)
            if (circuit := stage.circuit_on(node)) and not reported:
                power = synthesised_power(circuit, self.notes, gated=node.clock_gating)
                circuits[f"{stage.name}_"] = power
        if circuits:
            supply_v = next(iter(circuits.values())).supply or CORE_SUPPLY_V
            self._rails["sampler"] = self._rails["peripheral"] = supply_v
        terms = []
        for prefix, power in circuits.items():
            leakage, energy = power.leakage, power.sample_energy
            terms += [
                Term("sampler", leakage.value * self.duration_s, **{f"{prefix}leakage": leakage}),
                Term("sampler", energy.value * samples, **{f"{prefix}sample_energy": energy}),
            ]
        return terms

    def _area_um2(self) -> float | None:
        """The peripheral with its core and stages, if we have synthesised each of them."""
        areas = [self.best.route.area_um2]
        for stage in stages_of(self.load):
            if stage.circuit:
                ours = synthesised(stage.circuit, gated=self.node.clock_gating)
                areas.append(ours.area_um2 if ours and ours.exact else None)
        return None if None in areas else sum(filter(None, areas))

    def _routes(self, intake: Intake, wake: str) -> Iterator[Route]:
        if self.has_core and self.bus:
            yield from peripheral_routes(intake, wake, self.bus, self.load.core)
            return
        yield from plain_routes(intake, wake)
        if wake == "fifo" and self.bus:
            yield from peripheral_routes(intake, wake, self.bus, None)
        elif wake == "fifo" and self.node.placement != "software":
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
                    # A deep FIFO is the easiest route to fit, so report why even that one fails.
                    refusal = error if refusal is None or wake == "fifo" else refusal
            plans[wake] = min(fitting, key=lambda plan: plan.energy_j, default=None)
        if not any(plans.values()):
            raise refusal or OverloadError(_no_fifo(self.adc.name, self.adc.fifo_depth))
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


def _no_fifo(adc: str, depth: int) -> str:
    has = f"holds {depth} samples; lower --fifo-level" if depth else "has none; use another --wake"
    return f"with --placement software the only FIFO is the front end's, and the {adc} {has}"
