"""A user's own Verilog: reading it, finding its top module, and explaining why it is refused."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from evsense_hdl.export import describe, top_name
from evsense_hdl.peripheral.parameters import CHOICES
from evsense_models import InputError
from evsense_models.samplers import SAMPLERS, Core
from evsense_models.text import decode_text

from ..toolchain.tools import BuildError

_log = logging.getLogger(__name__)

_COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"', re.DOTALL)
_NAME = r"(?:\\\S+|[A-Za-z_][\w$]*)"
_MISSING_PORT = re.compile(r"Pin not found: '(\w+)'|port ``(\w+)'' is not a port of dut")


@dataclass(frozen=True)
class UserRtl:
    """Files that stand in for a core's exported Verilog.

    Attributes:
        paths: Each file, by the plain name under which the tools see it.
        files: Each file's text, by the same name.
        top: The module that has the core's ports.
    """

    paths: Mapping[str, Path]
    files: Mapping[str, str]
    top: str

    @classmethod
    def read(cls, core: Core, given: Sequence[Path], top: str | None, exported: str) -> "UserRtl":
        """Read the files, and find the top module unless it is named. Ours is ``exported``."""
        paths = {
            f"user{number}{'.sv' if path.suffix == '.sv' else '.v'}": path
            for number, path in enumerate(given)
        }
        files = {name: _text(path) for name, path in paths.items()}
        top = _find_top(core, given[0], "\n".join(files.values()), top, exported)
        for name, text in files.items():
            _compare_header(core, paths[name], text)
        return cls(paths, files, top)

    @property
    def has_test_enable(self) -> bool:
        """Whether the top module has the port that clock gating adds."""
        code = _COMMENT_OR_STRING.sub(" ", "\n".join(self.files.values()))
        heading = re.search(rf"\bmodule\s+{re.escape(self.top)}(?![\w$])[^;]*", code)
        return bool(heading and re.search(r"\btest_enable\b", heading[0]))

    @property
    def includes(self) -> list[Path]:
        """Where included files are looked for."""
        return list(dict.fromkeys(path.parent for path in self.paths.values()))

    def named(self, message: str) -> str:
        """A tool's message, with the user's own file names."""
        return re.sub(
            r"\buser\d+\.s?v\b", lambda name: str(self.paths.get(name[0], name[0])), message
        )

    def refusal(self, error: BuildError) -> InputError:
        """Why these files cannot be simulated."""
        path = next(iter(self.paths.values()))
        if missing := ["".join(found) for found in _MISSING_PORT.findall(error.output)]:
            return InputError(
                f"{path}: module {self.top} has no port {', '.join(missing)}. It needs the ports "
                "that the header of `evsense verilog` lists; wrap it in a module that has them"
            )
        return InputError(
            f"{path} does not compile in {error.tool}. Mend it, or if a module is missing, such "
            f"as a netlist's cells, give its file with another --rtl:\n"
            f"{self.named(error.diagnostics)}"
        )

    def check_widths(self, core: Core, widths: Mapping[str, int]) -> None:
        """Refuse ports that the simulator would silently pad or cut."""
        parameters = {"threshold": "threshold_bits", "out_delta": "delta_bits"}
        for port, found in widths.items():
            parameter = parameters.get(port, "sample_bits")
            if found != (expected := getattr(core, parameter)):
                raise InputError(
                    f"{next(iter(self.paths.values()))}: port {port} has {found} bits where "
                    f"{expected} are expected. Give the options that it was made with, such as "
                    f"--{parameter.replace('_', '-')} {found}"
                )


def _text(path: Path) -> str:
    try:
        return decode_text(path.read_bytes()) + "\n"
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; name a Verilog file") from error


def _find_top(core: Core, path: Path, text: str, chosen: str | None, exported: str) -> str:
    code = _COMMENT_OR_STRING.sub(" ", text)
    modules: list[str] = re.findall(rf"\bmodule\s+({_NAME})", code, re.ASCII)
    if not modules:
        raise InputError(
            f"{path} holds no Verilog module; start from `evsense verilog {core.name}`"
        )
    listed = ", ".join(modules[:8]) + (", ..." if len(modules) > 8 else "")
    if chosen is not None:
        if chosen not in modules:
            raise InputError(f"{path} has no module {chosen!r}; give --top one of: {listed}")
        return chosen
    if exported in modules:
        return exported
    for bus in CHOICES["bus"]:
        if f"{top_name(core)}_{bus}" in modules:
            raise InputError(f"{path} holds a peripheral; give --bus {bus} and its other options")
    if top_name(core) in modules:
        raise InputError(f"{path} holds the core {top_name(core)}; leave --bus out")
    for name in SAMPLERS:
        if f"evsense_{name}" in modules:
            raise InputError(f"{path} holds evsense_{name}, not {core.name}; give --sampler {name}")
    if len(modules) > 1:
        raise InputError(f"{path} has no module {exported}; give --top one of: {listed}")
    return modules[0]


def _compare_header(core: Core, path: Path, text: str) -> None:
    """Warn if a file's header names an option that was not given, which would look like a fault."""
    for line in describe(core)[1:]:
        name, _, ours = line.strip().partition(" = ")
        theirs = re.search(rf"^//\s+{name} = (true|false)\b", text, re.MULTILINE)
        if theirs and theirs[1] != ours and name != "serial":  # --serial changes no event
            flag = ("--" if theirs[1] == "true" else "--no-") + name.replace("_", "-")
            _log.warning(
                "the header of %s says that it was made with %s; give that too", path, flag
            )
