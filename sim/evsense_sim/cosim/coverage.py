"""Verilator's line and toggle coverage, with the functional cases beside them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from evsense_hdl.gating import GATE_MODULE

COVERAGE_OPTIONS = ("--coverage-line", "--coverage-toggle", "--coverage-underscore")
_LITERAL = r"(\d+)'[bdh][\da-f]+"
_OF_CLOCK_GATES = re.compile(r"\w+\.(test_enable|(\w+_)?load)")
_GATE_REASON = "constant behind a clock gate, outside a scan test or an FPGA"
_GOALS = {"lines": 1.0, "toggles": 0.95, "cases": 1.0}


@dataclass(frozen=True)
class Points:
    """Coverage points of one kind.

    Attributes:
        hit: How many were reached.
        missed: The names of the others.
        waived: The points that count as neither, each with its reason.
    """

    hit: int
    missed: tuple[str, ...]
    waived: Mapping[str, str]

    @classmethod
    def of(cls, reached: Mapping[str, bool], reasons: Mapping[str, str] | None = None) -> "Points":
        """Count points by name, given the reasons why some cannot be reached."""
        unreached = [name for name, hit in reached.items() if not hit]
        waived = {name: reasons[name] for name in unreached if reasons and name in reasons}
        missed = tuple(name for name in unreached if name not in waived)
        return cls(len(reached) - len(unreached), missed, waived)

    @property
    def total(self) -> int:
        """How many there are, without those that are waived."""
        return self.hit + len(self.missed)

    @property
    def share(self) -> float:
        """The share that was reached."""
        return self.hit / self.total if self.total else 1.0


@dataclass(frozen=True)
class Coverage:
    """What a stimulus reached.

    Attributes:
        lines: Blocks of statements, and both arms of each ``if`` and ``?:``.
        toggles: Each bit of each net, rising and falling.
        cases: Whether each functional case occurred.
    """

    lines: Points
    toggles: Points
    cases: Mapping[str, bool]

    def kinds(self) -> dict[str, tuple[Points, float]]:
        """The points of each kind, and the share of them that is the goal."""
        points = {"lines": self.lines, "toggles": self.toggles, "cases": Points.of(self.cases)}
        return {kind: (points[kind], goal) for kind, goal in _GOALS.items()}

    @property
    def closed(self) -> bool:
        """Whether every goal is met."""
        return all(points.share >= goal for points, goal in self.kinds().values())

    def to_json(self) -> dict[str, Any]:
        """The same as plain data."""
        kinds = {
            kind: {"total": points.total, "goal": goal, **asdict(points)}
            for kind, (points, goal) in self.kinds().items()
        }
        return {"closed": self.closed, **kinds, "functional_cases": dict(self.cases)}


def read_coverage(path: Path, files: Mapping[str, str], cases: Mapping[str, bool]) -> Coverage:
    """Read Verilator's ``coverage.dat`` for the Verilog in ``files``."""
    source = {name: text.splitlines() for name, text in files.items()}
    lines: dict[str, bool] = defaultdict(bool)
    toggles: dict[str, bool] = defaultdict(bool)
    gated = any(GATE_MODULE in text for text in files.values())
    constants, reasons = _constant_bits(files.values()), {}
    for keys, count in re.findall(r"^C '(.*)' (\d+)$", path.read_text("utf-8"), re.MULTILINE):
        point = dict(pair.split("\x02", 1) for pair in keys.split("\x01")[1:])
        if point["f"] not in source:
            continue
        kind, _, module = point["page"].partition("/")
        if kind == "v_toggle":
            name = f"{module}.{point['o']}"
            toggles[name] |= count != "0"
            if statement := constants.get(name.partition(":")[0]):
                reasons[name] = f"a constant: {statement}"
            elif _OF_CLOCK_GATES.fullmatch(name.partition(":")[0]) and gated:
                reasons[name] = _GATE_REASON
        else:
            text = source[point["f"]][int(point["l"]) - 1].strip()
            lines[f"{module}, line {point['l']}:{point['n']} ({point['o']}): {text}"] |= (
                count != "0"
            )
    return Coverage(
        Points.of(lines, _holding_arms(lines) if gated else None),
        Points.of(toggles, reasons),
        cases,
    )


def _holding_arms(lines: Mapping[str, bool]) -> dict[str, str]:
    """The arm in which a gated register keeps its value, which only an FPGA takes.

    Simulation never reaches that arm, so it must be the missed point if its line has only one.
    """
    missed = [name for name, hit in lines.items() if not hit and "_load ? " in name]
    places = Counter(name.partition(":")[0] for name in missed)
    return {name: _GATE_REASON for name in missed if places[name.partition(":")[0]] == 1}


def _constant_bits(texts: Iterable[str]) -> dict[str, str]:
    """Each bit that the Verilog ties to a constant, with the statement that does so.

    It finds a literal that is assigned alone, or that stands at either end of a concatenation.
    """
    constants = {}
    for module, body in re.findall(r"(?ms)^module (\w+)(.*?)^endmodule", "\n".join(texts)):
        widths = {name: int(top) + 1 for top, name in re.findall(r"\[(\d+):0\] (\w+);", body)}
        for statement, name, value in re.findall(r"(assign (\w+) = (.*));", body):
            width = widths.get(name, 1)
            if re.fullmatch(_LITERAL, value):
                bits = [*range(width)]
            elif re.fullmatch(r"\{[^{}]*\}", value):
                parts = value[1:-1].split(",")
                high, low = (re.fullmatch(_LITERAL, parts[end].strip()) for end in (0, -1))
                bits = [*range(int(low[1]) if low else 0)]
                bits += range(width - int(high[1]) if high else width, width)
            else:
                continue
            for bit in bits:
                constants[f"{module}.{name}[{bit}]" if width > 1 else f"{module}.{name}"] = (
                    statement
                )
    return constants
