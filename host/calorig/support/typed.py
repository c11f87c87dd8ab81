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
    parts = re.findall(r"\d+|[^\W\d]{3,}", re.sub(r"[T\s]\d\d?:\d\d.*", "", text[:_LONGEST]).lower())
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
