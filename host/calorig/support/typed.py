"""Numbers, dates and choices as people type them, and a meter's serial as a scanner reads it from the label."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from dateutil import parser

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
# After a date with its year, or wherever a colon shows it.
_TIME_AFTER_DATE = re.compile(r"(?:[T_]|,?\s+(?:kl\.?\s*)?)(\d\d?(?::\d\d.*|\.\d\d(?:\.\d\d)?))$", re.IGNORECASE)
_COMPACT = re.compile(r"^(\d{8})[T _-]?(\d\d)(\d\d)(\d\d)(?!\d)")
_SLASHED = re.compile(r"(\d\d?) ?/ ?(\d\d?)\b")
_CLOCK = re.compile(
    r"(\d\d?)[.:](\d\d)(?:[.:](\d\d)(?:[.,:](\d+))?)? ?(?:([AP])\.?M\.?|UHR|H)?"
    r" ?(?:(?:UTC|GMT)? ?([+-][\d:]{2,5})|(Z|[A-Z]{2,3}[TZC]))?"
)
_ZONE_HOURS = {"CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2}
_OTHER_MONTHS = (
    *("januar jän jänner", "februar", "mär märz mrz marts", "", "mai maj", "juni", "juli", "", "", "okt oktober", ""),
    "dez dezember",
)


class _Words(parser.parserinfo):
    """dateutil's English, with German and Danish."""

    MONTHS: list[Any] = [
        (*names, *more.split()) for names, more in zip(parser.parserinfo.MONTHS, _OTHER_MONTHS, strict=True)
    ]


_PARSER = parser.parser(_Words())


class WrittenFloat(float):
    """A number in a file that remembers its digits, in case text is meant: an approval 22.10 is not 22.1."""

    def __init__(self, text: str) -> None:
        self.text = text


def number(text: str, low: float = -math.inf, high: float = math.inf) -> float:
    """A number with a decimal point or comma. The range settles whether 1,234 is above a thousand."""
    bare = _SPACES.sub("", text[:_LONGEST].strip().replace("\N{MINUS SIGN}", "-"))
    meanings = []
    if _DECIMAL.fullmatch(bare):
        meanings.append(float(bare.replace(",", ".")))
    if grouped := _GROUPED.fullmatch(bare):
        meanings.append(float(bare.replace(grouped[1], "").replace(",", ".")))
    if len(text) > _LONGEST or not meanings or not math.isfinite(meanings[0]):
        raise InputError(
            f"{text[:_LONGEST]!r} is not a number.", advice="Write it like 12.5 or 12,5, without its unit."
        )
    possible = [value for value in meanings if low <= value <= high]
    if not possible:
        raise InputError(f"{text.strip()} is out of range.", advice=f"Give a number from {low:.10g} to {high:.10g}.")
    if len(possible) > 1:
        small, large = possible
        raise InputError(
            f"{text.strip()} could mean {small:g} or {large:.0f}.", advice=f"Write {bare}0 or {large:.0f}."
        )
    return possible[0]


def date(text: str) -> datetime.date:
    """A date with the year first, the month by name, or the day first. 01/02/2024 is refused."""
    written = _TIME_AFTER_DATE.sub("", _spelt_out(text))
    if (slashed := _SLASHED.search(written)) and not re.match(r"\D*\d{4}", written):
        first, second = int(slashed[1]), int(slashed[2])
        if first != second and max(first, second) <= 12:
            raise InputError(f"In {text.strip()} either number could be the month.", advice="Write it as YYYY-MM-DD.")
    parts = re.findall(r"\d+|[^\W\d_]{3,}", written)
    numbers = [part for part in parts if part.isdigit()]
    with suppress(ValueError, IndexError, ArithmeticError):
        # dateutil supplies what is missing, widens a short year, and exchanges day and month if that helps.
        day, again = (
            _PARSER.parse(" ".join(parts), datetime.datetime(n, n, n), dayfirst=len(numbers[0]) < 4) for n in (1, 3)
        )
        has_year = any(number[:4] == f"{day.year:04}" for number in numbers)
        exchanged = len(numbers) > 2 and int(numbers[1]) != day.month and not (slashed and len(numbers[0]) < 4)
        if day == again and has_year and not exchanged and len(numbers) <= 3:
            return day.date()
    raise InputError(f"{text[:_LONGEST]!r} is not a date.", advice="Write it as YYYY-MM-DD.")


def year(text: str) -> int:
    """In four digits, or as a marking shows it: M21, CE M 21 0200, or just 21."""
    found = re.fullmatch(
        r"(?:(?:[A-Z]{2}\W{0,3})?M\W?|')?((?:19|2\d)?\d\d)(?:\W{1,3}\d{4})?", text.strip("[] ").upper()
    )
    if not found or ("M" not in text.upper() and found.end(1) < found.end()):
        raise InputError(
            f"{text[:_LONGEST]!r} is not a year.", advice="Write it in four digits, such as 2021, or as M21."
        )
    written = int(found[1])
    return written if written >= 100 else written + (2000 if written < 50 else 1900)


def time_of_day(text: str) -> datetime.time | None:
    """The time in 14:30, 2:30 PM or 2026-03-02T14:30:05+01:00. A date alone has none."""
    text = _spelt_out(text)
    after_date = _TIME_AFTER_DATE.search(text)
    clock = _CLOCK.fullmatch((after_date[1] if after_date else text).upper())
    if not clock and not after_date and ":" not in text:
        return None
    if clock:
        # Respelt, since to dateutil 14.30 is no time, and GMT+01 lies west of Greenwich.
        hour, minute, second, part, half, offset, zone = clock.groups("")
        half = f"{half}M" if half and int(hour) <= 12 else ""
        with suppress(ValueError, ArithmeticError):
            plain = f"2000-01-01 {hour}:{minute}:{second or 0}.{part or 0} {half} {offset or zone}"
            return _PARSER.parse(plain, tzinfos=_zone).timetz()
    raise InputError(f"{text!r} has no time of day that can be read.", advice="Write it like 14:30 or 14:30:05.")


def _spelt_out(text: str) -> str:
    """With single spaces, and with colons in a stamp such as 20260302T143005."""
    return _COMPACT.sub(r"\1 \2:\3:\4", " ".join(text[:_LONGEST].split()))


def _zone(name: str | None, offset_s: int | None) -> datetime.timezone | None:
    """A zone that is only named, and not one of central Europe, is left out."""
    if offset_s is None and name in _ZONE_HOURS:
        offset_s = 3600 * _ZONE_HOURS[name]
    return None if offset_s is None else datetime.timezone(datetime.timedelta(seconds=offset_s))


def is_overload(text: str) -> bool:
    """Whether this is what an instrument shows or sends in place of a reading."""
    text = text[:_LONGEST].strip().replace("\N{MINUS SIGN}", "-")
    return bool(_OVERLOAD_NUMBER.fullmatch(text) or _OVERLOAD_WORD.fullmatch(text))


def choice(text: str, choices: Iterable[str]) -> str:
    """The one of `choices` that is meant, whatever the case, spaces and hyphens."""
    known = {_folded(name): name for name in choices}
    if _folded(text) not in known:
        raise InputError(f"{text[:_LONGEST]!r} is not known.", advice=f"Choose from {', '.join(known.values())}.")
    return known[_folded(text)]


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)


def _folded(text: str) -> str:
    return re.sub(r"[\s_/-]", "", text).casefold()


_SYMBOLOGY = re.compile(r"^\][A-Za-z]\d")  # ISO/IEC 15424: a scanner may name the kind of barcode first
_CAPTION = re.compile(r"^(s/n|sn|serial( no| number)?|nr|no)(\.?: ?|\.? |\.)", re.IGNORECASE)
_FORMS = (
    # DIN 43863-5: 5 for cooling or 6 for heat, the maker's three letters, perhaps a block of two digits, the number
    re.compile(r"[56][ -]?[A-Z]{3}[ -]?(?:\d\d[ -]?)?(\d{4} ?\d{4})", re.IGNORECASE | re.ASCII),
    re.compile(r"[A-Z]{3} (\d{8})", re.ASCII),  # the maker and the number
    re.compile(r"(\d{8})/\w\w/\d\d", re.ASCII),  # a MULTICAL's: the number, a code and the year
    re.compile(r"(\d{1,4}(?: \d{3,4})+)", re.ASCII),  # digits in groups
)


def serial_on(label: str) -> str:
    """The number that the meter itself would tell. A text of no known form is a serial as it stands."""
    text = " ".join(printable(unicodedata.normalize("NFKC", label)).split())
    text = _CAPTION.sub("", _SYMBOLOGY.sub("", text))
    for form in _FORMS:
        if found := form.fullmatch(text):
            return found[1].replace(" ", "")
    return text
