"""Dates and times of day, as seconds."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np

from evsense_models.signals import Floats

from .cells import CellError, clean, is_missing

_DATE = (
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"
    r"|\d{1,2}[- ][A-Za-z]{3,9}[- ]\d{2,4}|[A-Za-z]{3,9} \d{1,2},? \d{4}"
    r"|\d{1,4} days?"
)
_STAMP = re.compile(
    rf"\[?(?:(?P<before>{_DATE})(?:[T_]|,? +))?"
    r"(?P<fields>\d{1,4}:\d{1,2}(?::\d{1,2})?)(?P<fraction>[.,]\d{1,12}|:\d{3})?"
    r"(?: ?(?P<half>[AaPp])[Mm])?(?: ?(?:Z|UTC|GMT|(?P<zone>[-+]\d\d):?(?P<minutes>\d\d)?))?"
    rf"(?: (?P<after>{_DATE}))?\]?"
)
_ORDERS = (
    "%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d",
    "%d %b %Y", "%d %B %Y", "%d %b %y", "%b %d %Y", "%B %d %Y",
)  # fmt: skip
_HOUR_S, _DAY_S = 3600, 86_400


def is_stamp(cell: str) -> bool:
    """Whether a clean cell is a time of day, with or without a date."""
    return _STAMP.fullmatch(cell) is not None


class Clock:
    """Reads one column's stamps in order, as seconds since the start of its first day."""

    def __init__(self) -> None:
        self._date = ""
        # The last date's day number, for each order of day and month that still fits.
        self._ordinals: dict[str, int] = {}
        self._base_s = 0
        self._last_s = 0.0

    def parse(self, cells: Sequence[str]) -> Floats:
        """The next cells' times; NaN where there is none."""
        seconds = np.empty(len(cells))
        for place, cell in enumerate(cells):
            stamp = _STAMP.fullmatch(cell) or _STAMP.fullmatch(clean(cell))
            try:
                if stamp is None and not is_missing(clean(cell)):
                    raise CellError("is not a time like those above it; correct it")
                seconds[place] = self._seconds(stamp) if stamp else np.nan
            except CellError as error:
                raise CellError(str(error), place) from None
        return seconds

    def _seconds(self, stamp: re.Match[str]) -> float:
        before, text, fraction, half, zone, zone_minutes, after = stamp.groups()
        fields, date, period_s = [*map(int, text.split(":"))], before or after, _DAY_S
        if len(fields) == 2:
            if date or half:
                fields.append(0)
            elif fraction:
                fields, period_s = [0, *fields], _HOUR_S
            else:
                raise CellError(
                    "could be hours and minutes, or minutes and seconds; write all three"
                )
        hours, minutes, whole = fields
        if half:
            hours = hours % 12 + 12 * (half in "Pp")
        seconds = hours * _HOUR_S + minutes * 60 + whole + float(f"0.{(fraction or '.')[1:]}")
        if date and date != self._date:
            self._base_s += _DAY_S * self._days_to(date)
        elif not date and seconds < self._last_s - 0.9 * period_s:  # midnight, or the full hour
            self._base_s += period_s
        self._last_s = seconds
        if zone:
            seconds -= int(zone) * _HOUR_S + int(zone[0] + (zone_minutes or "0")) * 60
        return self._base_s + seconds

    def _days_to(self, date: str) -> int:
        """The days from the previous date to this one.

        A date such as 01/02/2024 may have the day or the month first. So every order that still
        fits is tried, and one that gives a step of one day is preferred.
        """
        if elapsed := re.fullmatch(r"(\d+) days?", date):  # as pandas writes a duration
            self._date = date
            return int(elapsed[1]) - self._base_s // _DAY_S
        ordinals = {}
        for order in self._ordinals or _ORDERS:
            with suppress(ValueError):
                ordinals[order] = datetime.strptime(
                    re.sub(r"[-/., ]+", " ", date), order
                ).toordinal()
        steps = {day - self._ordinals.get(order, day) for order, day in ordinals.items()}
        if len(steps) != 1 and 1 not in steps:
            raise CellError("has a date that is impossible or in doubt; write it as 2024-01-31")
        self._date, self._ordinals = date, ordinals
        return 1 if 1 in steps else steps.pop()
