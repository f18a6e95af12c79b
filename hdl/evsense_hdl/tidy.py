"""Make Yosys's Verilog fit to read.

The Yosys that comes with Amaranth has no clean-up pass. It writes each cell and connection as
one ``assign`` between numbered wires, which hides the design's own names. Only rewrites that
cannot change an operand's width or sign are made here.
"""

import re
from collections import Counter

_NUMBERED = r"_\d+_"
_NAME = r"(?<![\w$'\\.])(?:[A-Za-z_]\w*|\\\S+ )"
_ASSIGN = re.compile(r"  assign (.+?) = (.*);")
_DECLARATION = re.compile(rf"  (wire|reg|input|output) (?:\[(\d+):0\] )?({_NAME});")


def tidy(text: str) -> str:
    """Remove the numbered wires that are copies or unread, and use the design's names instead."""
    return re.sub(
        r"(?ms)^(module .*?\);\n)(.*?)^(?=endmodule)",
        lambda found: found[1] + _Module(found[2]).tidied(),
        text,
    )


def _replication(found: re.Match[str]) -> str:
    """``a, a, a`` as ``{3{a}}``."""
    return f"{{{found[0].count(',') + 1}{{{found[1]}}}}}"


class _Module:
    """A module's body as declarations, continuous assignments and everything else."""

    def __init__(self, body: str) -> None:
        self.declarations: list[re.Match[str]] = []
        self.assigns: dict[str, str] = {}
        self.memories = self.rest = ""
        for line in body.splitlines():
            if found := _DECLARATION.fullmatch(line):
                self.declarations.append(found)
            elif found := _ASSIGN.fullmatch(line):
                # Lint objects to `!` on a vector.
                right = re.sub(r"^! (.*)", r"~(|\1)", found[2])
                self.assigns[found[1]] = re.sub(r"^([~&|^-]) ", r"\1", right)
            elif line.startswith("  reg "):
                self.memories += line + "\n"
            else:
                self.rest += line + "\n"
        self.widths = {found[3]: int(found[2] or 0) + 1 for found in self.declarations}
        self.ports = {found[3] for found in self.declarations if found[1] in ("input", "output")}

    def tidied(self) -> str:
        self._skip_copies()
        self._drop_unread()
        self._use_names()
        self._nest()
        statements = "".join(f"  assign {left} = {right};\n" for left, right in self._in_order())
        used = self.ports | set(re.findall(_NAME, statements + self.rest))
        declared = sorted(
            (found for found in self.declarations if found[3] in used),
            key=lambda found: (found[1] in ("wire", "reg"), found[1], found[3][0] == "_", found[3]),
        )
        lines = [
            found[0] + "\n"
            for found in declared
            if found[1] != "wire" or found[3] not in self.ports  # a port is a wire already
        ]
        text = "".join(lines) + self.memories + "\n" + statements + "\n" + self.rest
        return re.sub(r"(?<= )(\w+(?:\[\d+\])?)(?:, \1(?=,| })){2,}", _replication, text)

    def _rewrite(self, pattern: str, new: str) -> None:
        """Replace text wherever it is read."""
        compiled = re.compile(rf"(?<![\w'\\.])(?:{pattern})")
        replacement = new.replace("\\", r"\\")
        self.assigns = {
            left: compiled.sub(replacement, right) for left, right in self.assigns.items()
        }
        self.rest = compiled.sub(replacement, self.rest)

    def _reads(self) -> Counter[str]:
        return Counter(re.findall(_NAME, " ".join([*self.assigns.values(), self.rest])))

    def _skip_copies(self) -> None:
        """Read the source in place of a numbered copy of it."""
        for left in list(self.assigns):
            source = self.assigns[left]
            if re.fullmatch(_NUMBERED, left) and re.fullmatch(r"[A-Za-z_]\w*", source):
                self._rewrite(left, source)

    def _drop_unread(self) -> None:
        """Drop the wires that nothing reads, but for those that the design itself named."""
        while True:
            reads = self._reads()
            unread = [
                left
                for left in self.assigns
                if (name := left.partition("[")[0]) not in self.ports
                and not reads[name]
                and re.fullmatch(rf"{_NUMBERED}|rst", name)
            ]
            if not unread:
                return
            for left in unread:
                del self.assigns[left]

    def _use_names(self) -> None:
        """Where a named wire only copies a numbered one, put the name in the number's place."""
        for name in [left for left in self.assigns if re.fullmatch(r"[A-Za-z]\S*", left)]:
            source = self.assigns[name]
            if re.fullmatch(_NUMBERED, source) and source in self.assigns:
                self.assigns[name] = self.assigns.pop(source)
                self._rewrite(source, name)

    def _nest(self) -> None:
        """Write a wire that is read once into the expression that reads it.

        That is safe among multiplexers, whose arms are all as wide, and among one-bit gates.
        """
        reads = self._reads()
        gates = [
            left
            for left, right in self.assigns.items()
            if self.widths.get(left) == 1 and re.fullmatch(r"[\w\[\] ()~&|^?:']+", right)
        ]
        for left in list(self.assigns):
            right = self.assigns[left]
            if not re.fullmatch(_NUMBERED, left) or reads[left] != 1:
                continue
            nested = right if re.fullmatch(r"~\w+", right) else f"({right})"
            bit = left in gates or (self.widths[left] == 1 and re.search(r" [=!<>]=? ", right))
            if " ? " in right or bit:
                self._rewrite(rf"(?<=<= ){left}(?=;)", right)
                self._rewrite(rf"(?<=[?:] ){left}(?= :|[);]|$)|{left}(?= \?)", nested)
            if bit:
                for gate in gates:
                    self.assigns[gate] = (
                        self.assigns[gate].replace(f"~{left}", f"~({right})").replace(left, nested)
                    )
        self._drop_unread()

    def _in_order(self) -> list[tuple[str, str]]:
        """The assignments, each after those that it reads."""
        ordered: dict[str, str] = {}
        seen = set()

        def visit(left: str) -> None:
            if left in self.assigns and left not in seen:
                seen.add(left)
                for name in re.findall(_NAME, self.assigns[left]):
                    visit(name)
                ordered[left] = self.assigns[left]

        for left in self.assigns:
            visit(left)
        return list(ordered.items())
