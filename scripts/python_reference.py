"""Write docs/reference.md: the signature and summary of each name in ``evsense.__all__``."""

import dataclasses
import inspect
import re
import textwrap
from pathlib import Path
from typing import Any

import evsense

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
INTRODUCTION = """\
# Python reference

These names in `evsense` are the stable API, together with the attributes of what they return.
`help(evsense.run)` gives a function's arguments, result and an example, and [Python](python.md)
shows them in use. `python scripts/python_reference.py` writes this page from the code.
"""
# Users subclass these and do not call them, so their constructors are of no interest.
BASES = (evsense.Sampler, evsense.Core, evsense.Model)


def _default(value: object) -> str:
    if dataclasses.is_dataclass(value) and value == type(value)():
        return f"{type(value).__name__}()"
    if repr(value) == "<factory>":  # a dataclass field that starts out empty
        return "..."
    return repr(value).replace("'", '"')


def signature(name: str, item: Any) -> str:
    """A call with its defaults, as it would be written. Types are left to ``help``."""
    if item in BASES or (inspect.isclass(item) and issubclass(item, Exception)):
        base = item.__base__.__name__
        return f"class {name}" if base in ("object", "ABC") else f"class {name}({base})"
    words, keywords_only = [], False
    for parameter in inspect.signature(item).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not keywords_only:
            words.append("*")
            keywords_only = True
        word = str(parameter.replace(annotation=parameter.empty, default=parameter.empty))
        has_default = parameter.default is not parameter.empty
        words.append(f"{word}={_default(parameter.default)}" if has_default else word)
    return f"{name}({', '.join(words)})"


def summary(item: Any) -> str:
    """The docstring's first line, as Markdown."""
    return re.sub(r":\w+:|(?<=`)`", "", (inspect.getdoc(item) or "").partition("\n")[0])


def _section(item: Any) -> str:
    if not inspect.isclass(item):
        return "Functions"
    if issubclass(item, Exception):
        return "Errors"
    return "Samplers" if issubclass(item, evsense.Sampler) else "Other classes"


def page() -> str:
    """The text of the page."""
    parts = [INTRODUCTION]
    for section in ("Functions", "Samplers", "Other classes", "Errors"):
        parts.append(f"## {section}\n")
        for name in sorted(evsense.__all__):
            item = getattr(evsense, name)
            if _section(item) == section:
                call = textwrap.fill(f"- `{signature(name, item)}`", 100, subsequent_indent="  ")
                parts.append(f"{call}\\\n  {summary(item)}")
        parts[-1] += "\n"
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
