"""What a heading says, and which column it names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from calorig.support.table import units
from calorig.support.table.sheets import Cell

Aliases = Mapping[str, Sequence[str]]
COVERAGE_FACTOR = (
    *("coverage factor", "coverage factor k", "cov factor", "k factor", "factor k", "k value", "k95", "kp"),
    *("erweiterungsfaktor", "erweiterungsfaktor k", "k faktor", "faktor k", "überdeckungsfaktor"),
    *("dækningsfaktor", "dækningsfaktor k", "facteur d'élargissement"),
)
_LONGEST = 200
_WIDE_BRACKETS = {0xFF08: "(", 0xFF09: ")"}
_MOST_COLUMNS = 1000
_K_FOR_95_PCT = 2.0  # as calibration certificates state it (EA-4/02, 5.1)
_FACTOR = re.compile(r"(?:\b(?:at|bei|ved) )?(?<![^\W_])(?:k ?= ?(\d+(?:[.,]\d+)?)|([123]) ?(?:σ|sigma))", re.I)
_PROBABILITY = re.compile(r"(?<![\d.,])95(?:[.,]\d+)? ?%|(?<=^U)_?95\b")
_RELATIVE = re.compile(r"(?:(?<![^\W_])|(?<=^u))rel(?:ativ[e]?)?(?![^\W_])\.?", re.IGNORECASE)
_NO_UNIT = re.compile(r"±|\+/-|(?<=%)[ -]?(?:points?|punkte?)|(?<=^[uU])\((?:x|x_?i|y)\)|[(\[][\s,;–—-]*[)\]]")
_UNIT = re.compile(r"(?:\((.*)\)|\[(.*)\]|(?:/|\s(?:in|i)\s)(.*))$", re.IGNORECASE)
_FIGURE = re.compile(r"\d[\d .,:/-]*")
_BEFORE_A_BARE_UNIT = re.compile(r"[\s_,]+|(?=%)")


@dataclass(frozen=True)
class Heading:
    """A column's heading, taken apart.

    `U rel (ppm, k = 2)` has the name U, the unit ppm and the coverage factor 2, and is relative.
    """

    text: str
    name: str
    unit: str = ""
    k: float | None = None
    relative: bool = False


@lru_cache(maxsize=4096)
def split(text: str) -> Heading:
    rest, k = " ".join(text[:_LONGEST].translate(_WIDE_BRACKETS).split()), None
    if stated := _FACTOR.search(rest):
        k = float((stated[1] or stated[2]).replace(",", "."))
    elif _PROBABILITY.search(rest):
        k = _K_FOR_95_PCT
    relative = bool(_RELATIVE.search(rest))
    for said in (_FACTOR, _PROBABILITY, _RELATIVE, _NO_UNIT):
        rest = said.sub("", rest).strip(" ,;_")
    name, unit = _name_and_unit(rest)
    return Heading(text, name.strip(), unit.strip(" ,;"), k, relative)


def _name_and_unit(text: str) -> tuple[str, str]:
    marked = _UNIT.search(text)
    for gap in _BEFORE_A_BARE_UNIT.finditer(text, 1, marked.start() if marked else len(text)):
        unit = text[gap.end() :]
        # A lone letter or digit is more often an index, as in Value A, and min is more often the least.
        if (
            (len(unit) > 1 or unit in "%KVΩ\N{OHM SIGN}")
            and unit[:1] not in "(["
            and unit.lower() != "min"
            and units.parse(unit)
        ):
            return text[: gap.start()], unit
    if not marked:
        return text, ""
    unit = "".join(marked.groups(""))
    if marked[3] and re.fullmatch(r"\s*\([^()]*\)", unit):  # value / (m/s)
        unit = unit.strip()[1:-1]
    return text[: marked.start()], unit


def places(cells: Sequence[Cell], spellings: Aliases) -> dict[str, list[int]]:
    """Where each column is. Its first spelling to the letter comes first, then another case or a unit, then an alias.

    A heading serves one column. Where both u and U are sought, the case of that letter tells them apart.
    """
    texts = [cell[:_LONGEST] if isinstance(cell, str) else "" for cell in cells[:_MOST_COLUMNS]]
    cased = "u" in spellings and "U" in spellings
    whole = [folded(text, cased) for text in texts]
    bare = [folded(split(text).name, cased) if any(map(str.isalpha, text)) else "" for text in texts]
    found: dict[str, list[int]] = {}
    taken: set[int] = set()
    for column, words in spellings.items():
        tries = [(words[0], texts)] + [(folded(word, cased), names) for word in words for names in (whole, bare)]
        for word, names in tries:
            if word and word in names:
                indexes = [index for index, name in enumerate(names) if name == word and index not in taken]
                # A certificate may state U and U rel side by side.
                indexes = [index for index in indexes if not split(texts[index]).relative] or indexes
                if indexes:
                    found[column] = indexes
                    taken.update(indexes)
                    break
    return found


def has_figure(cells: Sequence[Cell]) -> bool:
    """Whether a cell is a number or a date, as headings seldom are."""
    return any(not isinstance(cell, str) or _FIGURE.fullmatch(cell[:_LONGEST]) for cell in cells[:_MOST_COLUMNS])


def folded(text: str, cased: bool = False) -> str:
    bare = re.sub(r"[\s_.,:#-]", "", text)
    return bare if cased and bare in ("U", "Uc") else bare.casefold()
