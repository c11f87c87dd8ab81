"""The units that stand in headings, and the factors between them. A unit that is not listed fits only itself."""

import math
import re
import unicodedata
from typing import NamedTuple

_YEAR_S = 365.25 * 86_400
_PREFIXES = {"p": 1e-12, "n": 1e-9, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "h": 1e2, "k": 1e3, "M": 1e6, "G": 1e9}


class Unit(NamedTuple):
    """A unit of measurement. `size` is in the unit that `kind` names. A ratio, such as % or µΩ/Ω, has the kind "1"."""

    kind: str
    size: float


# Symbols, which may have a prefix, and in which the case counts.
_SYMBOLS = {symbol: Unit(symbol, 1) for symbol in ("Ω", "K", "V", "A", "W", "J", "g", "m", "s", "l", "Hz", "Pa", "N")}
_SYMBOLS |= {"°C": Unit("K", 1), "L": Unit("l", 1), "Wh": Unit("J", 3600), "bar": Unit("Pa", 1e5)}
_SYMBOLS |= dict.fromkeys("?O", Unit("Ω", 1))  # what Windows-1252 leaves of an Ω
_SYMBOLS |= {"F": Unit("F", 1), "H": Unit("H", 1)}
# Words, in any case.
_WORDS = {
    word: unit
    for words, unit in (
        ("1", Unit("1", 1)),
        ("% pct percent prozent procent", Unit("1", 1e-2)),
        ("‰ permille promille", Unit("1", 1e-3)),
        ("ppm", Unit("1", 1e-6)),
        ("ppb", Unit("1", 1e-9)),
        ("k kelvin °c degc celsius", Unit("K", 1)),
        ("°f degf", Unit("K", 5 / 9)),
        ("m3", Unit("l", 1000)),
        ("sec", Unit("s", 1)),
        ("min", Unit("s", 60)),
        ("h hour", Unit("s", 3600)),
        ("d day days tag dag", Unit("s", 86_400)),
        ("week woche uge", Unit("s", 7 * 86_400)),
        ("mo mon month months monat måned md", Unit("s", _YEAR_S / 12)),
        ("a y yr year years annum jahr år", Unit("s", _YEAR_S)),
    )
    for word in words.split()
}
_POWER_OF_TEN = re.compile(r"(?:[x×*·]|1[x×*·])?(?:10\^?|1?[eE])(-\d\d?)")
_CELSIUS_OR_FAHRENHEIT = re.compile(r"(°|deg)[cf]|celsius", re.IGNORECASE)


def parse(text: str) -> Unit | None:
    above, *below = _plain(text).split("/")
    unit = _single(above)
    for part in below:
        divisor = _single(part)
        if unit is None or divisor is None:
            return None
        kind = "1" if unit.kind == divisor.kind else f"{unit.kind}/{divisor.kind}"
        unit = Unit(kind, unit.size / divisor.size)
    return unit


def factor(given: str, wanted: str) -> float | None:
    """What turns a difference, such as an uncertainty, from one unit into the other. None if nothing does."""
    if _plain(given) == _plain(wanted):
        return 1
    old, new = parse(given), parse(wanted)
    if old is None or new is None or old.kind != new.kind:
        return None
    return float(f"{old.size / new.size:.15g}")  # so that % to ppm is 10000, and not 10000.000000000002


def same(one: str, other: str) -> bool:
    """Whether a reading is the same number in both. It is not in K and °C."""
    return math.isclose(factor(one, other) or 0, 1) and has_own_zero(one) == has_own_zero(other)


def is_ratio(text: str) -> bool:
    return factor(text, "1") is not None


def has_own_zero(text: str) -> bool:
    """A per cent of a reading in °C means nothing."""
    return bool(_CELSIUS_OR_FAHRENHEIT.fullmatch(_plain(text)))


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("\N{MINUS SIGN}", "-")
    text = re.sub(r"[\s_](?:per|pro|pr\.?)[\s_]|_", "/", text, flags=re.IGNORECASE)
    text = re.sub(r"[\s()\[\]]", "", text)
    if "MOHM" in text:  # in capitals, milli and mega look alike
        return text
    text = re.sub("ohms?|ω", "Ω", text, flags=re.IGNORECASE)
    return text.replace("milli", "m").replace("micro", "μ").replace("kilo", "k").replace("KΩ", "kΩ")


def _single(text: str) -> Unit | None:
    if text in _SYMBOLS:
        return _SYMBOLS[text]
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if power := _POWER_OF_TEN.fullmatch(text):
        return Unit("1", float(f"1e{power[1]}"))
    if text[:1] in _PREFIXES and text[1:] in _SYMBOLS:
        return Unit(_SYMBOLS[text[1:]].kind, _PREFIXES[text[0]] * _SYMBOLS[text[1:]].size)
    return None
