"""Numbers, dates and choices as people type them."""

import datetime
import math
import re
from collections.abc import Iterable

from calorig.support.errors import InputError

_LONGEST = 100
_SPACES = re.compile(r"(?<=\d)[\s'’_](?=\d{3})")
_DECIMAL = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?", re.ASCII)
_OVERLOAD_WORD = re.compile(
    r"[+-]?\s*(?:[o0]\.?l\.?|ovl?\.?d|ovl|ovf|ovr|over(?:\s*(?:load|flow|range))?|ovr\.?flw|open|überlauf)(?:\W.*)?",
    re.IGNORECASE,
)
# SCPI's infinity 9.9E37 and its "not a number" 9.91E37, others up to 1E38, and the all-nines of older instruments.
_OVERLOAD_NUMBER = re.compile(
    r"[+-]?(?:9[.,]9\d*e\+?0?37|99[.,]?\d*e\+?36|1(?:[.,]0*)?e\+?0?38|9[.,]9{4,}e\+?0*99?|99\d{36}(?:[.,]0*)?)",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?P<part>[.,:]\d+)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)? ?(?P<zone>z|(?:utc|gmt)? ?[+-]\d\d(?::?\d\d)?|[a-z]{2,3}[tzc])?",
    re.IGNORECASE,
)
# After a date with its year, or wherever a colon shows it.
_TIME_AFTER_DATE = re.compile(r"(?:[T_]|,?\s+(?:kl\.?\s*)?)(\d\d?(?::\d\d.*|\.\d\d(?:\.\d\d)?))$", re.IGNORECASE)
_COMPACT = re.compile(r"^(\d{8})[T _-]?(\d\d)(\d\d)(\d\d)(?!\d)")
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_MONTHS = {
    name: number
    for number, names in enumerate(
        ("jan", "feb", "mar mär mrz", "apr", "may mai maj", "jun", "jul", "aug", "sep", "oct okt", "nov", "dec dez"), 1
    )
    for name in names.split()
}


def number(text: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A number with a decimal point or comma. The range settles whether 1,234 is above a thousand."""
    bare = _SPACES.sub("", text[:_LONGEST].strip().replace("\N{MINUS SIGN}", "-"))
    meanings = []
    if _DECIMAL.fullmatch(bare):
        meanings.append(float(bare.replace(",", ".")))
    if grouped := _GROUPED.fullmatch(bare):
        meanings.append(float(bare.replace(grouped[1], "").replace(",", ".")))
    if len(text) > _LONGEST or not meanings or not math.isfinite(meanings[0]):
        raise InputError(f"{text[:_LONGEST]!r} is not a number. Write it like 12.5 or 12,5, without its unit.")
    possible = [value for value in meanings if low <= value <= high]
    if not possible:
        raise InputError(f"{text.strip()} is out of range. Give a number from {low:.10g} to {high:.10g}.")
    if len(possible) > 1:
        small, large = possible
        raise InputError(f"{text.strip()} could mean {small:g} or {large:.0f}. Write {bare}0 or {large:.0f}.")
    return possible[0]


def date(text: str) -> datetime.date:
    """A date with the year first, the month by name, or the day first. 01/02/2024 is refused."""
    parts = re.findall(r"\d+|[^\W\d]{3,}", _TIME_AFTER_DATE.sub("", _spelt_out(text)).lower())
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    try:
        if len(parts[0]) == 4 and parts[0].isdigit():
            year, month, day = parts
        else:
            day, month, year = parts
            slashed = "/" in text and day.isdigit() and month.isdigit()
            if slashed and int(day) != int(month) and max(int(day), int(month)) <= 12:
                raise InputError(f"In {text.strip()} either number could be the month. Write it as YYYY-MM-DD.")
            if not day.isdigit() or (slashed and int(month) > 12):
                day, month = month, day
        if len(year) == 4:
            return datetime.date(int(year), _MONTHS.get(month[:3]) or int(month), int(day))
    except InputError:
        raise
    except (ValueError, IndexError, OverflowError):
        pass
    raise InputError(f"{text[:_LONGEST]!r} is not a date. Write it as YYYY-MM-DD.")


def time_of_day(text: str) -> datetime.time | None:
    """The time in 14:30, 2:30 PM or 2026-03-02T14:30:05+01:00. A date alone has none."""
    text = _spelt_out(text)
    after_date = _TIME_AFTER_DATE.search(text)
    clock = _CLOCK.fullmatch(after_date[1] if after_date else text)
    if not clock and not after_date and ":" not in text:
        return None
    try:
        if clock:
            hour = int(clock["hour"])
            if clock["half"] and hour <= 12:
                hour = hour % 12 + (12 if clock["half"].lower() == "p" else 0)
            microsecond = int((clock["part"] or ".")[1:7].ljust(6, "0"))
            return datetime.time(
                hour, int(clock["minute"]), int(clock["second"] or 0), microsecond, _zone(clock["zone"])
            )
    except ValueError:
        pass
    raise InputError(f"{text!r} has no time of day that can be read. Write it like 14:30 or 14:30:05.")


def _spelt_out(text: str) -> str:
    """With single spaces, and with colons in a stamp such as 20260302T143005."""
    return _COMPACT.sub(r"\1 \2:\3:\4", " ".join(text[:_LONGEST].split()))


def _zone(text: str | None) -> datetime.timezone | None:
    if not text:
        return None
    if offset := re.search(r"([+-])(\d\d):?(\d\d)?", text):
        minutes = int(offset[2]) * 60 + int(offset[3] or 0)
        return datetime.timezone(datetime.timedelta(minutes=minutes if offset[1] == "+" else -minutes))
    hours = _ZONE_HOURS.get(text.lower())
    return None if hours is None else datetime.timezone(datetime.timedelta(hours=hours))


def is_overload(text: str) -> bool:
    """Whether this is what an instrument shows or sends in place of a reading."""
    text = text[:_LONGEST].strip().replace("\N{MINUS SIGN}", "-")
    return bool(_OVERLOAD_NUMBER.fullmatch(text) or _OVERLOAD_WORD.fullmatch(text))


def choice(text: str, choices: Iterable[str]) -> str:
    """The one of `choices` that is meant, whatever the case, spaces and hyphens."""
    known = {_folded(name): name for name in choices}
    if _folded(text) not in known:
        raise InputError(f"{text[:_LONGEST]!r} is not known. Choose from {', '.join(known.values())}.")
    return known[_folded(text)]


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)


def _folded(text: str) -> str:
    return re.sub(r"[\s_/-]", "", text).casefold()
