"""Turn a load into the processor's work: what it takes in, and the cycles that follow."""

from collections.abc import Iterator
from dataclasses import replace

from evsense_models.signals import Floats

from ..cycles import fitted_profile
from ..figure import Figure
from ..parts.kinds import Firmware
from ..software import SoftwareCost, packer_cost, sampler_cost, why_not_in_software
from .budget import OverloadError
from .load import Load
from .node import Node
from .output import Output
from .processor import Job, Work
from .stages import stages_of
from .windows import spread


def runs_detector(load: Load, *, hands_on: bool) -> bool:
    """Whether the node runs our QRS detector.

    ``hands_on`` says that the node streams or records its events. It then runs the detector only if
    the sampler is steered by beats.
    """
    own_detector = load.traits.finds_own_beats or load.projected
    return not own_detector and (not hands_on or bool(load.counts.operations))


def emulated_cycles(load: Load, node: Node) -> Floats | None:
    """The load's emulated cycles, if the node asks for them and has the processor emulated."""
    platform, mode = node.parts.platform, node.parts.mode
    fits = load.emulated_on == (platform.cpu, mode.wait_states) and platform.cycles is None
    return load.emulated_cycles if node.emulate and fits else None


def processor_work(load: Load, node: Node, inputs: Floats, input_bits: int, output: Output) -> Work:
    """The work of taking in ``inputs``, running what is software, and making the output."""
    platform = node.parts.platform
    uniform = load.traits.keeps_everything or load.traits.finds_own_beats or load.projected
    jobs, program_bytes = [], float(load.sampler_bytes)
    if runs_detector(load, hands_on=output.values is not None):
        firmware = firmware_for(node, uniform=uniform)
        jobs.append(_detector(load, node, firmware, uniform))
        profile = firmware.profile
        program_bytes += profile.ram_bytes + profile.code_bytes * platform.code_in_ram
    if load.counts.operations:
        each = platform.cycles_per_operation
        operations = spread(load.counts.operations, load.samples)
        jobs.append(Job(operations * each.value, {"cycles_per_operation": each}))
    if output.values is not None and output.packed_bytes is None:
        each = platform.cycles_per_value_sent
        jobs.append(Job(output.values * each.value, {"cycles_per_value_sent": each}))
    for name, cost, taken, given in _routines(load, node, output):
        cycles = cost.cycles(taken, given, 0)
        per_s = Figure(float(cycles.sum() / load.duration_s.sum()), "simulated", cost.source, "1/s")
        jobs.append(Job(cycles, {f"{name}_cycles": per_s}, cost.per_call))
        program_bytes += cost.ram_bytes + cost.code_bytes * platform.code_in_ram
    ticks = spread(load.counts.timer_wakeups or 0, load.samples)
    ticks = ticks + load.observed_s * sum(stage.wakeups_per_s for stage in stages_of(load))
    return Work(
        duration_s=load.duration_s,
        inputs=inputs,
        input_bits=input_bits,
        sample_period_s=_input_period_s(load),
        timer_wakeups=ticks + output.wakeups,
        spi_bits=output.spi_bits,
        program_bytes=program_bytes,
        jobs=tuple(jobs),
    )


def _routines(
    load: Load, node: Node, output: Output
) -> Iterator[tuple[str, SoftwareCost, Floats, Floats]]:
    """Yield the name, cost, inputs and outputs of each C routine, apart from the detector."""
    for stage in stages_of(load):
        if stage.circuit_on(node) is None:
            cost = stage.software(*_processor(node, f"the {stage.name} stage"))
            yield stage.name, cost, load.samples, load.samples
    if load.core and node.placement == "software":
        if reason := why_not_in_software(load.core):
            raise OverloadError(reason)
        cost = sampler_cost(load.core, *_processor(node, "--placement software"))
        yield "sampler", cost, load.samples, load.events
    if output.values is not None and output.packed_bytes is not None:
        coder = "events"
        if load.traits.keeps_everything:
            coder = "bounded" if node.error_codes else "lossless"
        cost = packer_cost(coder, *_processor(node, "--packing packed"))
        yield "encoder", cost, output.values, output.packed_bytes


def _processor(node: Node, needed_by: str) -> tuple[str, int]:
    """The CPU and the wait states by which the cycles of our C are looked up."""
    platform = node.parts.platform
    if platform.cpu is None:
        raise OverloadError(
            f"{needed_by} is charged the cycles of our C, and {platform.name} does not say which "
            "cpu it has; choose another --platform, or add that key to its file"
        )
    return platform.cpu, node.parts.mode.wait_states


def _input_period_s(load: Load) -> float:
    """The least time between two inputs. A pre-filter's are crowded into its bursts."""
    if load.prefiltered and load.counts.conversions:
        return load.burst_share * float(load.observed_s.sum()) / load.counts.conversions
    return 1 / load.fs_hz


def firmware_for(node: Node, *, uniform: bool) -> Firmware:
    """The cycle counts of the firmware for samples or for events: the platform's own, or ours."""
    platform = node.parts.platform
    if platform.cycles:
        return platform.cycles.uniform if uniform else platform.cycles.event
    assert platform.cpu is not None  # the loader asks for one or the other
    profile = fitted_profile(platform.cpu, node.parts.mode.wait_states, uniform=uniform)
    return Firmware(profile, Figure(0.0, "simulated", profile.source))


def _detector(load: Load, node: Node, firmware: Firmware, uniform: bool) -> Job:
    evidence = firmware.evidence
    own = node.cycles_per_sample if uniform else node.cycles_per_event
    if own is not None:
        cycles, evidence = own * load.events, Figure(own, "measured", "given by the user")
    elif (emulated := emulated_cycles(load, node)) is not None:
        cpu = node.parts.platform.cpu
        cycles, evidence = emulated, Figure(0.0, "simulated", f"emulated on {cpu} over this stream")
    else:
        observed_s = load.observed_s.clip(min=1e-12)  # 0 in a gap, and the profile divides by it
        cycles = firmware.profile.detector_cycles(load.events, observed_s, load.pairs)
    per_s = float(cycles.sum() / load.duration_s.sum())
    return Job(cycles, {"detector_cycles": replace(evidence, value=per_s, unit="1/s")})
