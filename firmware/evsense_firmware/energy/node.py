"""A node as a user describes it, and the parts that the description stands for."""

import copy
import math
import os
import re
from dataclasses import dataclass, fields, replace
from functools import cached_property
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from evsense_models import InputError
from evsense_models.arguments import checked_fields
from evsense_models.quantities import format_quantity

from ..figure import Figure
from ..parts.files import Shelf
from ..parts.keys import NOTHING, Place, figure
from ..parts.kinds import BUSES, MAX_FIFO_LEVEL, WAKE_POLICIES, Battery, Mode, Platform, Radio
from ..power_reports import PowerReport, read_power_report
from .load import PacketFormat

PROCESSING = ("on-node", "stream", "record")
PLACEMENTS = ("core", "software")
PACKINGS = ("fixed", "packed")
PAGE_BYTES = 256
"""A page of NOR flash, which is also the largest packet that the encoder makes."""

BLE = "ble"
"""The radio for a node that has to stream and names none. A platform may have its own."""

_CAPACITY = re.compile(r"[\s\d.,+-]+[a-zµ]?([AW]h)?\s*", re.IGNORECASE)
_SMALLEST_PACKET = 20
_GIVEN = "given by the user"


@dataclass(frozen=True)
class NodeParts:
    """A node's description with its files read and its choices applied."""

    platform: Platform
    mode: Mode
    battery: Battery
    streaming_radio: Radio | None
    report: PowerReport | None
    paths: tuple[Path, ...]


@checked_fields
@dataclass(frozen=True)
class Node:
    """A sensor node, by the names and paths that the command line takes.

    Parts are shipped names or TOML files. Whatever is None is the platform's own choice. The
    files are read when the node is made, so it can be sent to another process.

    Attributes:
        platform: The microcontroller.
        adc: The converter and its front end.
        radio: The radio, or ``"none"``.
        battery: The battery, or only a capacity such as ``"710mAh"``.
        sampler_power: The core's power: ``"synthesis"`` for our own figures, or a sampler file.
        wake: ``"event"``, ``"fifo"``, ``"window"``, or ``"best"`` for the cheapest of them.
        processing: ``"on-node"`` finds beats, ``"stream"`` sends the events by radio, and
            ``"record"`` writes them to flash. By default only projections are streamed.
        window_s: The length of a window, which is also the longest that an event may wait.
        fifo_level: The level at which the FIFO wakes the processor; by default the cheapest.
        clock_hz: The clock of one of the platform's modes.
        result_bits_per_s: What on-node processing hands to the radio.
        self_discharge_per_year: The share of the battery's capacity lost each year.
        cycles_per_event: The detector's cycles for each event, as measured on a board.
        cycles_per_sample: The same for the uniform detector.
        power_report: A power report or synthesis result for the core.
        report_clock_hz: The clock at which that report was made.
        report_corner: The report's corner; the typical one by default.
        report_instance: The core's instance in the report's hierarchy.
        emulate: Whether to count the detector's cycles by running the firmware on the stream.
        regulator: What feeds the parts that run below the battery's voltage, or ``"none"``.
        flash: The flash that a recorder writes to.
        placement: ``"core"`` runs the sampler as a circuit, which is the default if it has one.
            ``"software"`` runs it as C. The baseline may then use no custom chip either.
        bus: ``"apb"`` or ``"spi"``: the peripheral that holds the core. By default it is the one
            that the platform can host.
        clock_gating: Whether that peripheral's clocks are gated.
        packing: ``"packed"`` charges the firmware's encoder and the packets that it makes, and is
            the default for a recorder. ``"fixed"`` charges a fixed number of bits for each value.
        error_codes: The error, in ADC codes, that the coder of uniform samples may make when they
            are packed. By default it makes none.

    Example:
        >>> Node("stm32l432", adc="max30003", radio="ble").adc_rates_hz[:2]
        (125.0, 128.0)
    """

    platform: str | Path = "stm32l151"
    adc: str | Path | None = None
    radio: str | Path | None = None
    battery: str | Path | None = None
    sampler_power: str | Path | None = None
    wake: str = "best"
    processing: str | None = None
    window_s: float | None = None
    fifo_level: int | None = None
    clock_hz: float | None = None
    result_bits_per_s: float | None = None
    self_discharge_per_year: float | None = None
    cycles_per_event: float | None = None
    cycles_per_sample: float | None = None
    power_report: str | Path | None = None
    report_clock_hz: float | None = None
    report_corner: str | None = None
    report_instance: str | None = None
    emulate: bool = False
    regulator: str | Path | None = None
    flash: str | Path | None = None
    placement: str | None = None
    bus: str | None = None
    clock_gating: bool = False
    packing: str | None = None
    error_codes: int | None = None

    def __post_init__(self) -> None:
        self._check_numbers()
        self._check_choices()
        _ = self.parts, self.packet_format

    @cached_property
    def parts(self) -> NodeParts:
        """What the names and paths stand for. Not part of the public interface."""
        shelf = Shelf()
        platform: Platform = shelf.part("platform", self.platform)
        chosen = {
            "adc": self.adc,
            "radio": self.radio,
            "flash": self.flash,
            "regulator": self.regulator,
            "sampler": self.sampler_power,
        }
        changes = {kind: shelf.part(kind, name) for kind, name in chosen.items() if name}
        if self.window_s is not None:
            changes["window"] = float(self.window_s)
        if self.result_bits_per_s is not None:
            changes["result_rate"] = Figure(self.result_bits_per_s, "assumed", _GIVEN, "bit/s")
        platform = replace(platform, **changes)
        platform = replace(platform, radio=_on(platform, platform.radio, shelf))
        spare = platform.radio is None and not self.radio
        streaming_radio = (
            _on(platform, shelf.part("radio", BLE), shelf) if spare else platform.radio
        )
        report = self._report()
        return NodeParts(
            platform=platform,
            mode=self._mode(platform),
            battery=self._battery(platform, shelf),
            streaming_radio=streaming_radio,
            report=report,
            paths=(*shelf.paths, *([report.path] if report else [])),
        )

    @property
    def hardware(self) -> NodeParts:
        """The first release's name for :attr:`parts`."""
        return self.parts

    @property
    def paths(self) -> tuple[Path, ...]:
        """The user's files that were read."""
        return self.parts.paths

    @property
    def supply_v(self) -> float:
        """The platform's supply voltage, which turns a budget's watts into amperes."""
        return self.parts.platform.supply

    @property
    def processor_clock_hz(self) -> float:
        """The clock of the chosen mode."""
        return self.parts.mode.clock

    @property
    def adc_rates_hz(self) -> tuple[float, ...] | None:
        """The sampling rates that the front end offers, rising; None if it takes any."""
        adc = self.parts.platform.adc
        return tuple(sorted((adc.clocked or adc).rates)) or None

    @property
    def packet_format(self) -> PacketFormat | None:
        """How this node packs what it streams or records; None if it does not."""
        error_codes, radio = self.error_codes or 0, self.parts.streaming_radio
        if self.processing == "record" and self.packing != "fixed":
            return PacketFormat(PAGE_BYTES, False, error_codes)
        if self.processing != "stream" or self.packing != "packed" or radio is None:
            return None
        if radio.payload.value < _SMALLEST_PACKET:
            raise InputError(
                f"a packet of the {radio.name} radio carries {radio.payload}, and packed events "
                f"need {_SMALLEST_PACKET} B; use --packing fixed, or choose another --radio"
            )
        return PacketFormat(min(int(radio.payload.value), PAGE_BYTES), True, error_codes)

    @property
    def load_key(self) -> object:
        """All that the summary of a stream depends on. Nodes with equal keys can share one."""
        key = self.parts.platform if self.emulate else self.parts.platform.window
        return key if self.packet_format is None else (key, self.packet_format)

    def for_rival(self) -> "Node":
        """This node, free to choose its wake-up policy and FIFO level. No file is read again."""
        node = copy.copy(self)
        vars(node).update(wake="best", fifo_level=None)
        return node

    def to_json(self) -> dict[str, Any]:
        """The keywords that make this node again."""
        given = {item.name: getattr(self, item.name) for item in fields(self)}
        return {
            name: os.fspath(value) if isinstance(value, Path) else value
            for name, value in given.items()
            if value is not None
        }

    def _check_numbers(self) -> None:
        limits = {
            "window_s": ("--window", 1e-6, 1e9),
            "fifo_level": ("--fifo-level", 1, MAX_FIFO_LEVEL),
            "clock_hz": ("--clock", 1, 1e12),
            "report_clock_hz": ("--report-clock", 1e-3, 1e12),
            "result_bits_per_s": ("--result-rate", 0, 1e12),
            "self_discharge_per_year": ("--self-discharge", 0, 1e3),
            "cycles_per_event": ("--cycles-per-event", 0, 1e12),
            "cycles_per_sample": ("--cycles-per-sample", 0, 1e12),
            "error_codes": ("--error-codes", 0, 32767),
        }
        for name, (flag, low, high) in limits.items():
            value = getattr(self, name)
            kind = Integral if name in ("fifo_level", "error_codes") else Real
            if value is not None and not (isinstance(value, kind) and low <= float(value) <= high):
                what = "whole number" if kind is Integral else "number"
                raise InputError(f"{flag} must be a {what} from {low:g} to {high:g}, not {value!r}")

    def _check_choices(self) -> None:
        for flag, value, names in (
            ("--wake", self.wake, (*WAKE_POLICIES, "best")),
            ("--processing", self.processing, PROCESSING),
            ("--placement", self.placement, PLACEMENTS),
            ("--bus", self.bus, BUSES),
            ("--packing", self.packing, PACKINGS),
        ):
            if value is not None and value not in names:
                raise InputError(f"{flag} is {', '.join(names[:-1])} or {names[-1]}, not {value!r}")
        if self.power_report is not None and self.sampler_power is not None:
            raise InputError("give either --power-report or --sampler-power, not both")
        details = (self.report_clock_hz, self.report_corner, self.report_instance)
        if self.power_report is None and any(detail is not None for detail in details):
            raise InputError(
                "--report-clock, --report-corner and --report-instance need --power-report"
            )

    def _mode(self, platform: Platform) -> Mode:
        for mode in platform.modes:
            if self.clock_hz is None or math.isclose(mode.clock, self.clock_hz, rel_tol=1e-6):
                return mode
        clocks = ", ".join(format_quantity(mode.clock, "Hz", 7) for mode in platform.modes)
        raise InputError(
            f"{platform.name} has figures for {clocks} only; choose one with --clock, "
            "or add a [[modes]] table to a copy of the platform"
        )

    def _battery(self, platform: Platform, shelf: Shelf) -> Battery:
        battery = platform.battery
        assert battery is not None  # the loader gives a platform that names none the default
        if isinstance(self.battery, str) and _CAPACITY.fullmatch(self.battery):
            capacity = figure("Ah", positive=True)(self.battery, Place("--battery"))
            battery = replace(battery, name="", capacity=replace(capacity, source=_GIVEN))
        elif self.battery:
            battery = shelf.part("battery", self.battery)
        if self.self_discharge_per_year is None:
            return battery
        rate = Figure(self.self_discharge_per_year, "assumed", _GIVEN, "1/year")
        return replace(battery, self_discharge=rate)

    def _report(self) -> PowerReport | None:
        if self.power_report is None:
            return None
        report = read_power_report(
            self.power_report, corner=self.report_corner, instance=self.report_instance
        )
        if report.energy_per_sample_j is not None:
            return report
        if report.dynamic_w is None and report.leakage_w is None:
            raise InputError(
                f"{report.path} gives neither dynamic nor leakage power, and a total cannot be "
                "scaled to the sampling rate; export a report that splits them"
            )
        clock_hz = self.report_clock_hz or report.clock_hz
        if clock_hz is None and report.dynamic_w is not None:
            raise InputError(
                f"{report.path} does not state the clock at which its dynamic power holds; "
                "give it with --report-clock, such as --report-clock 100MHz"
            )
        notes = report.notes
        if (
            report.clock_hz
            and clock_hz
            and not math.isclose(report.clock_hz, clock_hz, rel_tol=0.01)
        ):
            stated = format_quantity(report.clock_hz, "Hz")
            notes += (f"--report-clock replaces the {stated} that {report.path.name} states",)
        return replace(report, clock_hz=clock_hz, notes=notes)


def _on(platform: Platform, radio: Radio | None, shelf: Shelf) -> Radio | None:
    """The radio as this platform has it. One on the processor's chip shares its sleep current."""
    own = platform.built_in_ble
    if own is None or radio is None or radio.name not in (BLE, own.name):
        return radio
    if radio.name == BLE and radio == shelf.part("radio", BLE):  # and not a user's ble.toml
        radio = replace(own, name=BLE)
    return replace(radio, idle_power=NOTHING)
