"""Recognise a device's export, and apply what its header and its maker's documents say.

Nothing else is kept from a header, since it may name the person or the device. These devices
write an ordinary table; those that do not are in ``exports.py`` and ``lists.py``.
"""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from evsense_models import InputError, Scale

from ..channels import printable
from ..naming import library_errors
from ..units import is_unit, standard_unit
from .cells import clean, evident_mark
from .layout import Column, Layout, find_layout
from .lines import ONE_COLUMN

# Apple translates the keys and the word for hertz, so only the values' forms can be relied on.
_APPLE_RATE = re.compile(
    r'[^,;\t\d]+[,;\t]"?(\d{3}(?:[.,]\d+)?) ?(?:h[ez]|г|赫|ヘ|헤|هر|הר|เฮ|हर्|χ|\?)', re.IGNORECASE
)
_APPLE_DEVICE = re.compile(r'[^,;\t]+[,;\t]"?Watch\d+[,;]\d')
_APPLE_DATE = re.compile(r'[^,;\t\d]+[,;\t]"?\d{4}-\d\d-\d\d [\d:]+ [-+]\d{4}')
_APPLE_SAMPLE = re.compile(r"-?\d[\d ]*(\.\d{3},\d+|,\d{3}\.\d+|[.,]\d+)?")
_APPLE_LINES = 20
# An ECG sensor's supply in mV and its amplifier's gain, from PLUX's data sheets.
_BITALINO_ECG = (3300.0, 1100.0)
_BIOSIGNALSPLUX_ECG = (3000.0, 1019.0)


def device_layout(head: Sequence[str], decimal: str | None) -> Layout:
    """The layout of a text file, whether or not a known device wrote it."""
    if apple := _apple_watch(head, decimal):
        return apple
    layout = find_layout(head, decimal)
    start = head[0].strip().lower() if head else ""
    headings = " ".join(column.heading for column in layout.columns).lower()
    for device in _DEVICES:
        if re.search(device.mark, headings if device.in_headings else start):
            layout.format = device.format
            with library_errors(f"{device.format} text"):
                device.refine(layout, head)
            break
    return layout


def _apple_watch(head: Sequence[str], decimal: str | None) -> Layout | None:
    lines = [clean(line[:200].rstrip(",;\t ")) for line in head]
    starts = (n for n, line in enumerate(lines[:_APPLE_LINES]) if re.match(r"-?\d", line))
    skip = next(starts, None)
    header = lines[:_APPLE_LINES][:skip]
    rates = (match[1] for line in header if (match := _APPLE_RATE.match(line)))
    fs_hz = next((float(rate.replace(",", ".")) for rate in rates), None)
    values = [re.split(r"[,;\t]", line)[-1].strip('" ') for line in header]
    units = [standard_unit(value) for value in values if is_unit(value)]
    known = any(map(_APPLE_DEVICE.match, header)) or (500 < (fs_hz or 0) < 520 and "uV" in units)
    if len(lines) < _APPLE_LINES and skip is None and (known or any(map(_APPLE_DATE.match, lines))):
        raise InputError("it holds a header but no samples; export it again")
    if not known or skip is None or not _APPLE_SAMPLE.fullmatch(lines[skip]):
        return None
    if re.search(r"(?i)time|zeit|index", lines[skip - 1]):
        return None  # saved again as a table
    cells = [line for line in lines[skip:] if line]
    mark = evident_mark(cells) or ("," if any("," in cell for cell in cells) else ".")
    mark = {"point": ".", "comma": ","}[decimal] if decimal else mark
    unit = next((unit for unit in units if unit.endswith("V")), "uV")
    # A spreadsheet pads each sample to the header's two columns.
    separator = head[skip][-1] if head[skip][-1] in ",;\t" else ONE_COLUMN
    return Layout(
        separator, skip, [Column("number", "Lead I", "ECG", unit, mark)], fs_hz, "Apple Watch"
    )


def _opensignals(layout: Layout, head: Sequence[str]) -> None:
    header = json.loads(head[1].lstrip("# "))
    devices = sorted(header.values(), key=lambda device: device.get("position", 0))
    for device in devices:
        _complete_opensignals(device, layout, alone=len(devices) == 1)
    described = [(device, str(name)) for device in devices for name in device["column"]]
    del layout.columns[len(described) + all(c.kind == "empty" for c in layout.columns[-1:]) :]
    if sum(column.kind == "number" for column in layout.columns) != len(described):
        raise InputError("its header describes other columns than it holds; export it again")
    layout.fs_hz = float(devices[0]["sampling rate"])
    for column, (device, name) in zip(layout.columns, described, strict=False):
        labels, widths = device["label"], device.get("resolution")
        sensors = device["column"][-len(labels) :] if labels else []
        prefix = f"device {devices.index(device) + 1} " if len(devices) > 1 else ""
        column.heading, column.alias = prefix + printable(name), printable(name)
        column.auxiliary, column.unit = name not in sensors, ""
        if column.auxiliary:
            continue
        place = sensors.index(name) - len(sensors)  # both lists end with the sensors
        sensor = printable(device["sensor"][place]).upper()
        column.alias = re.sub(r"BIT(REV)?$", "", sensor)
        if widths is None:  # with no width, the codes have no known scale
            continue
        column.bits = int(widths[place] if isinstance(widths, list) else widths)
        if column.bits not in range(1, 33):
            raise ValueError(f"a resolution of {column.bits} bits")
        if device.get("convertedValues"):
            column.bits, column.unit = None, "mV" if column.alias == "ECG" else ""
        elif column.alias == "ECG":
            bitalino = "bitalino" in str(device.get("device")).lower() or "BIT" in sensor
            supply_mv, gain = _BITALINO_ECG if bitalino else _BIOSIGNALSPLUX_ECG
            column.scale = Scale((1 << column.bits) * gain / supply_mv, "mV", 1 << column.bits - 1)
            column.notes.append(
                f"the gain, {column.scale.gain:.5g} codes/mV, is from the ECG sensor's data sheet; "
                "--gain changes it"
            )


def _complete_opensignals(device: dict[str, Any], layout: Layout, *, alone: bool) -> None:
    """Other programs write this header with fewer keys. The sensors are always the last columns."""
    needed = ("sampling rate", "sensor") if alone else ("sampling rate", "sensor", "column")
    if missing := [key for key in needed if key not in device]:
        raise InputError(f"its OpenSignals header has no key {missing[0]!r}; export it again")
    count = len(device["sensor"])
    device.setdefault("label", [f"A{n}" for n in device.get("channels", range(1, count + 1))])
    others = sum(column.kind == "number" for column in layout.columns) - count
    leading = ["nSeq", *(f"digital {n}" for n in range(1, others))][: max(others, 0)]
    device.setdefault("column", [*leading, *device["label"]])


def _shimmer(layout: Layout, head: Sequence[str]) -> None:
    """Each heading starts with the name that the user gave the device, such as ``ECG``."""
    stamps = (re.match(r"(.+_)Timestamp", column.heading) for column in layout.columns)
    prefix = next((stamp[1] for stamp in stamps if stamp), "")
    for column in layout.columns:
        column.alias = column.alias.removeprefix(prefix)


def _openbci(layout: Layout, head: Sequence[str]) -> None:
    if not any(column.heading for column in layout.columns):
        _name_old_openbci(layout.columns)
    for column in layout.columns:
        if re.match(r"(?i)e[xe]g", column.heading):
            column.unit = column.unit or "uV"
        elif re.match(r"(?i)accel", column.heading):
            column.unit = column.unit or "g"
        else:
            column.auxiliary = True


def _name_old_openbci(columns: Sequence[Column]) -> None:
    """Before version 5 there were no headings: an index, 4, 8 or 16 inputs, 3 axes, the time."""
    count = next((n for n, column in enumerate(columns) if column.kind != "number"), len(columns))
    inputs = max((size for size in (4, 8, 16) if size < count), default=count - 1)
    names = ["Sample Index", *(f"EXG Channel {n}" for n in range(inputs))]
    names += [f"Accel Channel {n}" for n in range(3)]
    for column, name in zip(columns[:count], names, strict=False):
        column.heading = column.alias = name


def _biosppy(layout: Layout, head: Sequence[str]) -> None:
    for line in head[: layout.skip]:
        if line.startswith("# Labels:="):
            for column, label in zip(layout.columns, line[10:].strip().split("\t"), strict=False):
                column.heading = column.alias = printable(label)


@dataclass(frozen=True)
class _Device:
    """A device whose ``mark`` is found, in lower case, in the first line or the headings."""

    format: str
    mark: str
    refine: Callable[[Layout, Sequence[str]], None] = lambda layout, head: None
    in_headings: bool = False


_DEVICES = (
    _Device("OpenSignals", r"^# opensignals", _opensignals),
    _Device("OpenBCI", r"^%openbci", _openbci),
    _Device("BioSPPy text", r"^# simple text format", _biosppy),
    _Device("Polar Sensor Logger", r"sensor timestamp", in_headings=True),
    _Device("Shimmer", r"shimmer|timestamp\w*[_ ](un)?cal\b", _shimmer, in_headings=True),
)
