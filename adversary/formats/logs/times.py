"""Moments and durations as logs spell them, in seconds. The text of an error follows a column's name."""

from __future__ import annotations

import contextlib
import functools
import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from adversary.formats.logs.ledger import Seconds
from adversary.formats.tables import in_words
from adversary.formats.values import THOUSANDS_OR_DECIMALS, number
from envs.plumbing.errors import InputError

_ORDERS = ("day-first", "month-first")
DATES = (*_ORDERS, "spreadsheet", "digits", "seconds")
"""The ways to read a moment that could mean several things."""
ABSENT = frozenset(("", "none", "unknown", "invalid", "null", "nan", "nat", "na", "n/a", "-"))

_EPOCH = datetime(1, 1, 1)
_EPOCH_IN_UTC = _EPOCH.replace(tzinfo=UTC)
_LATEST = 10**11
"""In seconds, some 3,000 years. A later moment is in milliseconds, or is a date without its marks."""
_SPREADSHEET_DAYS = (36_526, 51_136)
"""The numbers by which a spreadsheet knows the years 2000 to 2039."""
_DATE_IN_DIGITS = re.compile(r"(199\d|20[0-3]\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d\d){0,3}(\.0+)?")
"""A day of the years 1990 to 2039 without its marks, perhaps with the hour, minute and second."""
_PLAIN_NUMBER = re.compile(r"\d{1,10}\.(?:\d\d?|\d{4,20})")
"""Read without further tests, for speed. Ten digits stay below `_LATEST`; three decimals could be thousands."""
_UNITS: dict[str, tuple[str, Seconds]] = {
    "milliseconds": (r"\b(ms|msec)$|millis", Decimal("0.001")),
    "microseconds": (r"\b[uµ]s$|micros", Decimal("1e-6")),
    "nanoseconds": (r"\bns$|nanos", Decimal("1e-9")),
    "minutes": (r"\b(m|min)$|mins$|minutes", 60),
    "hours": (r"\b(h|hr)$|hrs$|hours", 3600),
    "days": (r"days$", 86_400),
}
"""How the words of a column's name tell each unit, and its length."""
_DURATION = re.compile(r"(?:(\d{1,9})(?:-| days?,? ))?(?:(\d{1,9}):)?(\d\d?):(\d\d(?:[.,]\d{1,9})?)")
_DAY_AND_TIME = re.compile(r"(.+?)(?:[,T ]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d{1,9})?))? ?([AP]M)?)?", re.I)
_EITHER_ORDER = re.compile(r"(?<![\d/:-])(\d\d?)([/-])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_DAYS = ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y"]
_DAYS += ["%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y", "%b %d %Y"]


class Spelling:
    """What a whole file shows about the values that could be read in two ways."""

    def __init__(self, text: str, delimiter: str, dates: str | None) -> None:
        self._text, self._delimiter, self.dates = text, delimiter, dates
        self._date_order = dates if dates in _ORDERS else None

    def day_comes_first(self, date: str) -> bool:
        if self._date_order is None:
            for first, _, second, last in (match.groups() for match in _EITHER_ORDER.finditer(self._text)):
                if int(second) > 12 or (int(first) > 12 and len(last) == 4):  # 25/01/31 may begin with its year
                    self._date_order = _ORDERS[int(second) > 12]
                    break
            else:
                raise InputError(
                    f"is {date!r}, and no date shows whether the day or the month comes first; "
                    f"give --dates {' or '.join(_ORDERS)}, or write the years in full"
                )
        return self._date_order == "day-first"

    @functools.cached_property
    def _decimal_marks(self) -> set[str]:
        """A point, unless semicolons hint at a language that groups digits by it; and those that are clearly used."""
        marks = {".", ","} - {self._delimiter}
        used = {mark for mark in marks if re.search(rf"\d[{mark}](\d\d?|\d{{4,}})(?![\d.,])", self._text)}
        return used if self._delimiter == ";" or used == {","} else used | {"."}

    def number(self, text: str) -> Seconds:
        if text.isdecimal() and len(text) < 40:
            return int(text)
        if text[-4:-3] in ".," and THOUSANDS_OR_DECIMALS.fullmatch(text) and text[-4] not in self._decimal_marks:
            raise InputError(f"is {text!r}, which may mean thousands or decimals; write it in digits alone")
        return Decimal(text) if len(text) < 40 and text.replace(".", "", 1).isdecimal() else number(text, "")


def unit_of(column: str) -> tuple[str, Seconds]:
    """Its name and its length, from a column's name such as `duration_ms`, `WallHours` or "Run time (min)"."""
    words = re.sub(r"[\W_]+", " ", in_words(column)).strip()
    return next(((name, length) for name, (sign, length) in _UNITS.items() if re.search(sign, words)), ("seconds", 1))


class Moments:
    """Reads moments, which must all be of one kind: numbers, dates, or dates with a time zone."""

    def __init__(self, spelling: Spelling) -> None:
        self._spelling = spelling
        self._kind = ""
        self._all_like_days = self._all_like_digits = spelling.dates not in ("spreadsheet", "digits", "seconds")
        self._any_fraction = self._surely_numbers = False
        self._midnight = functools.cache(self._find_midnight)

    def read(self, text: str, unit: Seconds) -> Seconds | None:
        """None if the moment is unknown."""
        if self._surely_numbers and unit == 1 and _PLAIN_NUMBER.fullmatch(text):
            return Decimal(text)
        if len(text) < 8 and text.lower() in ABSENT:
            return None
        if text[4:5] == "-" or ":" in text or not _is_a_number(text):
            moment, kind = self._date(text)
        else:
            moment, kind = self._number(text, unit), "a number"
            if moment < 0:
                return None
        if kind != self._kind:
            if self._kind:
                raise InputError(f"is {kind}, {text[:40]!r}, where earlier moments were each {self._kind}")
            self._kind = kind
        return moment

    @property
    def doubt(self) -> str | None:
        """What the numbers so far look like, if not seconds, and how to settle that."""
        if self._all_like_days and self._any_fraction:
            return "a spreadsheet's days; give --dates spreadsheet, or --dates seconds"
        if self._all_like_digits and self._kind == "a number":
            return "dates without their marks; give --dates digits, or --dates seconds"
        return None

    def _number(self, text: str, unit: Seconds) -> Seconds:
        value = self._spelling.number(text)
        if value < 0:
            return value
        if self._spelling.dates == "spreadsheet":
            return round(value * 86_400)
        if self._spelling.dates == "digits":
            return _date_in_digits(text)
        if self._all_like_digits:
            self._all_like_digits = unit == 1 and bool(_DATE_IN_DIGITS.fullmatch(text))
        if self._all_like_days:
            self._all_like_days = unit == 1 and _SPREADSHEET_DAYS[0] <= value < _SPREADSHEET_DAYS[1]
            self._any_fraction |= self._all_like_days and value % 1 != 0
        self._surely_numbers = not (self._all_like_days or self._all_like_digits)
        if value * unit > _LATEST:
            advice = "Give --dates digits" if self._all_like_digits else "End its name in _ms, _us or _ns"
            raise InputError(f"is {text}, too much for seconds. {advice}")
        return value * unit

    def _date(self, text: str) -> tuple[Seconds, str]:
        try:
            date = datetime.fromisoformat(text.removesuffix(" UTC"))
        except ValueError:
            return self._other_date(text.lstrip("'")), "a date"
        if date.tzinfo is None:
            return _seconds(date - _EPOCH), "a date"
        return _seconds(date - _EPOCH_IN_UTC), "a date with a time zone"

    def _other_date(self, text: str) -> Seconds:
        if match := _DAY_AND_TIME.fullmatch(text):
            day, hours, minutes, seconds, half = match.groups("0")
            hour = int(hours) if half == "0" else int(hours) % 12 + 12 * (half.upper() == "PM")
            midnight = self._midnight(day)
            if midnight is not None and hour < 24 and int(minutes) < 60:
                return midnight + 3600 * hour + 60 * int(minutes) + _part(seconds)
        with contextlib.suppress(ValueError):
            return _seconds(datetime.strptime(text, "%a %b %d %H:%M:%S %Y") - _EPOCH)
        raise InputError(f"is neither seconds nor a date such as 2025-01-06T08:00:00: {text[:40]!r}")

    def _find_midnight(self, day: str) -> Seconds | None:
        forms = _DAYS
        if match := _EITHER_ORDER.fullmatch(day):
            mark = match[2]
            start = f"%d{mark}%m{mark}" if self._spelling.day_comes_first(day) else f"%m{mark}%d{mark}"
            forms = [f"{start}%Y", f"{start}%y"]
        for form in forms:
            with contextlib.suppress(ValueError):
                return _seconds(datetime.strptime(day, form) - _EPOCH)
        return None


def _is_a_number(text: str) -> bool:
    return text.replace(".", "", 1).isdecimal() or not re.search(
        r"[/a-df-z]|\d-|^\d\d?\.\d\d?\.|^\d{4}\.\d\d?\.", text, re.I
    )


def _date_in_digits(text: str) -> Seconds:
    if _DATE_IN_DIGITS.fullmatch(text):
        digits = text.partition(".")[0].ljust(14, "0")
        with contextlib.suppress(ValueError):
            return _seconds(datetime.fromisoformat(f"{digits[:8]}T{digits[8:]}") - _EPOCH)
    raise InputError(f"is no date such as 20250106 or 20250106080000: {text[:40]!r}")


def _seconds(span: timedelta) -> Seconds:
    whole = span.days * 86_400 + span.seconds
    return whole + Decimal(span.microseconds).scaleb(-6) if span.microseconds else whole


def _part(seconds: str) -> Seconds:
    return int(seconds) if seconds.isdecimal() else Decimal(seconds.replace(",", "."))


def duration(text: str, unit: Seconds, spelling: Spelling, from_slurm: bool) -> Seconds | None:
    """None if it is unknown. Only of Slurm is it known that 20:00 means minutes and seconds."""
    if _PLAIN_NUMBER.fullmatch(text):
        return Decimal(text) * unit
    if text.lower() in ABSENT:
        return None
    if ":" not in text:
        return spelling.number(text) * unit
    if not (match := _DURATION.fullmatch(text.lstrip("'"))):
        raise InputError(f"is neither seconds nor a duration such as 1-02:30:00: {text[:40]!r}")
    if match[2] is None and (match[1] or not from_slurm):
        raise InputError(f"is {text!r}, which may mean hours or minutes; write it as HH:MM:SS")
    days, hours, minutes, seconds = match.groups("0")
    return 86_400 * int(days) + 3600 * int(hours) + 60 * int(minutes) + _part(seconds)
