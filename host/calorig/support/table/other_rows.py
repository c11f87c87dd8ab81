"""Rows that hold no data: a row of units, and rows that sum up the others."""

import re
from collections.abc import Collection, Mapping, Sequence

from calorig.support import typed
from calorig.support.table import headings, units
from calorig.support.table.headings import Heading
from calorig.support.table.sheets import Cell

_NOTHING = re.compile(r"[(\[]?[\s–—1-]*[)\]]?")
_BRACKETED = re.compile(r"[(\[].*[)\]]")
# What stands in a row of units below a name or a date.
_KIND_OF_TEXT = re.compile(
    r"[(\[].*[)\]]|[–—-]*|[ymdhstjå]{2,4}[-./:][ymdhstjå ./:-]+"
    r"|no\.?|nr\.?|text|name|(units?|einheit|enhed):?|date|time|iso|utc",
    re.I,
)
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|(gesamt|zwischen)?summe|(ins)?gesamt|i alt"
    r"|(weighted |arithmetic )?(mean|average)( value)?|avg|median|mittel(wert)?|durchschnitt|gennemsnit|middel(værdi)?"
    r"|st(an)?d(ard)?\.? ?(dev(iation)?|abw(eichung)?|afvigelse)|stdev|stabw|spredning"
    r"|reference value|kcrv|referenzwert|referenceværdi)"
    r"\.?( ?\(.{0,20}\)| (of|all|aller|der|af|\d+)\b.{0,30})? ?[:=]?",
    re.IGNORECASE,
)
# These also name test points and ranges, so they count only at the start of a row, and not as a name that is read.
_MAYBE_SUMMARY = re.compile(r"(min|minimum|maximum|count|anzahl|antal)\.? ?[:=]?", re.IGNORECASE)
# These may also be an operator, so among other words they count only below a row that sums up.
_MAYBE_A_PERSON = re.compile(r"(max|maks|range|sd|s|n|σ|ø)\.? ?[:=]?", re.IGNORECASE)
_UNIT_OR_K = re.compile(r"\bk ?= ?\d|\bppm\b|\bin (%|[mµμk](Ω|K\b|[Oo]hm))")
_FEWEST_SUMMED = 2


def units_in(cells: Sequence[Cell], places: Mapping[str, int], numbers: Collection[str]) -> dict[str, Heading]:
    """What a row of units says of each column of numbers. Empty if it is another kind of row."""
    said, sure = {}, False
    for column, index in places.items():
        text = str(cells[index])[:100] if index < len(cells) else ""
        if column not in numbers:
            if not _KIND_OF_TEXT.fullmatch(text):
                return {}
        elif not _NOTHING.fullmatch(text):
            bracketed = bool(_BRACKETED.fullmatch(text))
            heading = headings.split(f"_x {text}" if bracketed else f"_x ({text.removeprefix('in ')})")
            if re.match(r"[-+−.,]?\d", text) and not (text.startswith("10") and units.parse(text)) and not heading.k:
                return {}
            if typed.is_overload(text):
                return {}
            said[column] = heading
            sure = sure or bracketed or bool(heading.k or units.parse(heading.unit))
    return said if sure else {}


def remark_on_title(line: int, cells: Sequence[Cell]) -> list[str]:
    """A unit or a coverage factor in a title or comment cannot be tied to a column."""
    found = _UNIT_OR_K.search(" ".join(str(cell)[:200] for cell in cells[:20]))
    advice = "If it holds for a column, write it in that column's heading."
    return [f"Row {line} says {found[0]!r}, but is a title or comment, and is not used. {advice}"] if found else []


def is_rule(cells: Sequence[Cell]) -> bool:
    """Nothing but dashes: a line below the headings, or a row of units for columns that have none."""
    return all(isinstance(cell, str) and not cell.strip("-–—=[] ") for cell in cells)


class Summaries:
    """Tells, row by row, those that are marked as a total, a mean or the like."""

    def __init__(self, name_places: Collection[int]) -> None:
        self._name_places = name_places
        self._rows_above = 0
        self._innocent: set[int] = set()  # columns in which such a word is data, as it is there from the start
        self._with_words: set[int] = set()
        self._last_mark = ""

    def mark(self, cells: Sequence[Cell]) -> str:
        """The word that marks this row, if any."""
        first = next(index for index, cell in enumerate(cells) if cell != "")
        words = {index: cell for index, cell in enumerate(cells) if isinstance(cell, str) and cell[:1].isalpha()}
        for index, word in words.items():
            if index not in self._innocent and self._sums_up(word, index, index == first):
                if self._rows_above >= _FEWEST_SUMMED:
                    self._last_mark = word
                    return word
                self._innocent.add(index)
        self._rows_above += 1
        self._with_words.update(words)
        self._last_mark = ""
        return ""

    def _sums_up(self, word: str, index: int, starts_row: bool) -> bool:
        if _SUMMARY.fullmatch(word):
            return True
        if not starts_row or index in self._name_places:
            return False
        if _MAYBE_A_PERSON.fullmatch(word):
            return bool(self._last_mark) or index not in self._with_words
        return bool(_MAYBE_SUMMARY.fullmatch(word))
