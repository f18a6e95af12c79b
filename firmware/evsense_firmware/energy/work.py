"""Turn a load into the processor's work: what it takes in, and the cycles that follow."""

from dataclasses import replace

from evsense_models.signals import Floats

from ..cycles import fitted_profile
from ..figure import Figure
from ..parts.kinds import Firmware
from .load import Load
from .node import Node
from .processor import Job, Work
from .windows import spread


def runs_detector(load: Load, streaming: bool) -> bool:
    """Whether our QRS detector runs. A sampler that computes is steered by it, even streaming."""
    own_detector = load.traits.finds_own_beats or load.projected
    return not own_detector and (not streaming or bool(load.counts.operations))


def emulated_cycles(load: Load, node: Node) -> Floats | None:
    """The load's emulated cycles, if the node asks for them and they are of its processor."""
    platform, mode = node.parts.platform, node.parts.mode
    fits = load.emulated_on == (platform.cpu, mode.wait_states) and platform.cycles is None
    return load.emulated_cycles if node.emulate and fits else None


def processor_work(
    load: Load, node: Node, inputs: Floats, input_bits: int, sent: Floats | None
) -> Work:
    """The work of taking in ``inputs`` and streaming ``sent`` values, or else finding beats."""
    platform = node.parts.platform
    uniform = load.traits.keeps_everything or load.traits.finds_own_beats or load.projected
    firmware = firmware_for(node, uniform=uniform)
    jobs, program_bytes = [], float(load.sampler_bytes)
    if runs_detector(load, streaming=sent is not None):
        jobs.append(_detector(load, node, firmware, uniform))
        profile = firmware.profile
        program_bytes += profile.ram_bytes + profile.code_bytes * platform.code_in_ram
    if load.counts.operations:
        cost = platform.cycles_per_operation
        operations = spread(load.counts.operations, load.samples)
        jobs.append(Job(operations * cost.value, {"cycles_per_operation": cost}))
    if sent is not None:
        cost = platform.cycles_per_value_sent
        jobs.append(Job(sent * cost.value, {"cycles_per_value_sent": cost}))
    return Work(
        duration_s=load.duration_s,
        inputs=inputs,
        input_bits=input_bits,
        sample_period_s=_input_period_s(load),
        timer_wakeups=spread(load.counts.timer_wakeups or 0, load.samples),
        program_bytes=program_bytes,
        jobs=tuple(jobs),
    )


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
