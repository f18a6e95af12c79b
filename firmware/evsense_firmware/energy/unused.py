"""Say which of a node's options had no effect, or affected only the design or its baseline."""

from collections.abc import Iterator

from .budget import Budget
from .design import Design
from .work import emulated_cycles, runs_detector


def unused_options(design: Design, budget: Budget) -> Iterator[str]:
    """A note for each such option. It is not an error, as a sweep gives one node many samplers."""
    load, node, has_core = design.load, design.node, design.has_core
    hands_on, packed = design.processing != "on-node", design.output.packed_bytes is not None
    mode = f"--processing is {design.processing}"
    platform = node.parts.platform
    uniform = load.traits.keeps_everything
    detects = runs_detector(load, hands_on=hands_on)
    own_cycles = node.cycles_per_sample if uniform else node.cycles_per_event
    emulated = detects and own_cycles is None and emulated_cycles(load, node) is not None
    no_core = f"here {load.sampler} uses no core"
    no_peripheral = "no peripheral is charged here"
    if platform.as_published:
        no_peripheral = f"{platform.name} keeps its paper's accounting"
    gated = design.bus is not None or (has_core and not (platform.sampler or node.power_report))
    options = (
        ("--emulate", node.emulate or None, emulated, "the design is not charged our detector"),
        (
            "--cycles-per-event",
            node.cycles_per_event,
            detects and not uniform,
            "no detector runs on events here",
        ),
        ("--cycles-per-sample", node.cycles_per_sample, not hands_on, mode),
        ("--fifo-level", node.fifo_level, budget.wake == "fifo", f"--wake is {budget.wake}"),
        (
            "--result-rate",
            node.result_bits_per_s,
            platform.radio is not None and not hands_on,
            mode if hands_on else "there is no --radio",
        ),
        ("--power-report", node.power_report, has_core, no_core),
        ("--sampler-power", node.sampler_power, has_core, no_core),
        ("--placement", node.placement, has_core or node.placement == "software", no_core),
        ("--bus", node.bus, design.bus is not None, no_peripheral),
        ("--clock-gating", node.clock_gating or None, gated, no_peripheral),
        ("--flash", node.flash, design.flash is not None, mode),
        (
            "--packing",
            node.packing,
            hands_on and (packed or node.packing == "fixed"),
            "projections go in fixed fields" if hands_on else mode,
        ),
        ("--error-codes", node.error_codes, packed, "nothing is packed; see --packing"),
    )
    for flag, given, used, reason in options:
        if given is not None and not used:
            yield f"{flag} has no effect: {reason}"
    one_sided = (node.cycles_per_event is None) != (node.cycles_per_sample is None)
    if one_sided and detects and not (uniform or hands_on):
        yield (
            "only one side of the comparison has your cycle counts; give both --cycles-per-event "
            "and --cycles-per-sample"
        )
