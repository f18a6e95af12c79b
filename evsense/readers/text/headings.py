"""What the text above a table says: the columns' names and units, and the rate."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..channels import printable
from ..units import SECONDS, is_unit, standard_unit
from .cells import CellError, clean, is_missing, parse_number

_BRACKETED = re.compile(r"\s*[(\[{<](?:in )?(m/\(s\^2\)|.+?)[)\]}>]")
_JOINT = re.compile(r"^|\s+in\s+|[\s_/,:.-]+|(?<=[a-z])(?=[A-Z])")
_SETS = r"""[\s"']*[:=,;\t ]+[\s"']*"""
_RATE = re.compile(
    r"(?<![a-z])(?:sampl\w*[ _-]?(?:rate|freq\w*)|fs|srate|sfreq|abtast\w+|messrate|"
    r"fréquence d.échantillonnage|frecuencia de muestreo)"
    rf"(?:[ _]?[(\[]?(k?)hz[)\]]?)?{_SETS}"
    r"(\d{1,3}(?:[ '’]\d{3})+(?!\d)|\d[\d.,]*\d|\d)(e[-+]?\d+)?\s*([/*×^-] ?\d|\d|[^\W\d]*)",
    re.IGNORECASE,
)
_UNIT = re.compile(rf"""(?:^|[#%,;])[\s"]*(?:units?|einheit|unité){_SETS}([^\s,;"']+)""", re.I)
_BITS = re.compile(rf"\b(?:resolution|adc[ _]bits){_SETS}(\d\d?)(?: ?bits?)?[\s,;]*$", re.I)
_RESAMPLED = re.compile(r"(?:re|down|up)-?sampled|decimated", re.I)
_MOTION = ("g", "mg", "dps")
_RATE_UNITS = {"": 1.0, "hz": 1.0, "hertz": 1.0, "sps": 1.0, "samples": 1.0, "khz": 1e3}


@dataclass(frozen=True)
class Facts:
    """What ``key: value`` lines state of the whole table."""

    fs_hz: float | None = None
    unit: str = ""
    bits: int | None = None


def read_facts(lines: Sequence[str]) -> Facts:
    """Pick the rate, unit and width out of the lines above a table, and nothing else."""
    short = [clean(line[:300]) for line in lines]
    rates = {_rate_hz(match) for line in short for match in _RATE.finditer(line)}
    if any(map(_RESAMPLED.search, short)):  # the stated rate may be that before resampling
        rates = set()
    units = {standard_unit(m[1]) for line in short if (m := _UNIT.search(line)) and is_unit(m[1])}
    bits = {int(match[1]) for line in short if (match := _BITS.search(line))} & {*range(8, 33)}
    return Facts(
        rates.pop() if len(rates) == 1 else None,
        units.pop() if len(units) == 1 else "",
        bits.pop() if len(bits) == 1 else None,
    )


def _rate_hz(match: re.Match[str]) -> float | None:
    kilo, number, exponent, unit = match.groups()
    factor = _RATE_UNITS.get(unit.lower())
    # "1,000 Hz" could be 1 Hz or 1000 Hz, so the user must state it. "512,844 Hz" must have a
    # decimal comma, since no biosignal is sampled at 512 kHz.
    if factor is None or (re.fullmatch(r"\d\d?[.,]000", number) and factor == 1):
        return None
    try:
        value = parse_number(
            number + (exponent or ""), "," if re.match(r"\d{3},", number) else None
        )
    except CellError:
        return None
    return value * (1e3 if kilo else factor) or None


def split_heading(heading: str) -> tuple[str, str]:
    """Split ``ECG (mV)``, ``ecg_uv`` or ``timeMs`` into a name and a unit, which may be empty."""
    for match in reversed([*_BRACKETED.finditer(heading)]):
        if is_unit(match[1]):
            name = heading[: match.start()] + heading[match.end() :]
            return name.strip(), standard_unit(match[1])
    for joint in _JOINT.finditer(heading):
        name, ending = heading[: joint.start()], heading[joint.end() :]
        unit = standard_unit(ending)
        if ending.lower() == "v":  # V is also a chest lead, and the last letter of mV
            plain = bool(joint[0] and re.match(r"(?i)volt|(?!lead).+(_|/| in )v$", heading))
        else:
            plain = unit in SECONDS or unit.endswith("V") or (name != "" and unit in _MOTION)
        if plain and is_unit(ending):
            return name or heading, unit
    return heading, ""


def units_in(row: Sequence[str]) -> list[str] | None:
    """A row's units, if it is a row of units."""
    cells = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell).strip() for cell in row]
    stated = [cell for cell in cells if not is_missing(cell)]
    known = [cell for cell in stated if is_unit(cell) or re.search("(?i)mm:ss|yyyy", cell)]
    if any(cells) and 2 * len(known) >= len(stated):
        return ["" if is_missing(cell) else standard_unit(printable(cell)) for cell in cells]
    return None
