"""A builder's mistakes, as a scenario's faults name them: "reversed K3", "exchanged R1 R4". See docs/accept.md."""

import re
from collections.abc import Iterable

from calorig.support.errors import InputError
from calorig.unit.board import DEFAULT

_RELAY, _FOIL, _LED = r"K([1-9]|10)", r"R([1-9]|1[0-2])", r"D([1-9]|1\d|2[01])"
_PARTS = {
    "exchanged": f"{_FOIL} {_FOIL}|{_LED} {_LED}",
    "wrong-value": _FOIL,
    "reversed": f"{_RELAY}|{_LED}",
    "unsoldered": f"{_RELAY}|{_FOIL}|{_LED}|U([7-9]|10)|JP1|SW1",
    "unsoldered-reset": _RELAY,
    "unsoldered-sense": _RELAY,
    "cold-joint": f"{_RELAY}|METER_T[12]",
    "leaky": "METER_T[12]",
    "worn": _RELAY,
    "bridged": f"{_RELAY}( {_RELAY})?|{_FOIL}|{_LED}( {_LED})?|U7|JP1|SW1|METER_T[12]|METER_DATA|COUNTER",
    "wrong-strap": "U([89]|10)",
    "dead": "U([1-9]|1[1-6])",
}


def spelt(text: object) -> str | None:
    """The mistake in its usual spelling, or None if the text is not meant as one."""
    words = re.split(r"[\s,:]+", text.strip()) if isinstance(text, str) else []
    if len(words) < 2 or words[0].lower() not in _PARTS:
        return None
    kind, parts = words[0].lower(), [word.upper() for word in words[1:]]
    if not re.fullmatch(_PARTS[kind], " ".join(parts)) or len(set(parts)) < len(parts):
        raise InputError(
            f"The simulator has no such mistake as {str(text)[:40]!r}.", advice="docs/accept.md lists them."
        )
    return " ".join([kind, *parts])


class Mistakes:
    """Those among a scenario's faults."""

    def __init__(self, faults: Iterable[str], board: str) -> None:
        self.all = [tuple(fault.split()) for fault in faults if " " in fault]
        if self.all and board != DEFAULT:
            raise InputError(
                f"A builder's mistakes name parts of the {DEFAULT} board.",
                advice=f"For {board}, take a fault such as dead-relay.",
            )

    def has(self, kind: str, part: str) -> bool:
        return (kind, part) in self.all

    def numbers(self, kind: str, letter: str) -> list[int]:
        """Of the single parts with this letter that have this mistake."""
        return [numbers[0] for numbers in self._numbered(kind, letter) if len(numbers) == 1]

    def pairs(self, kind: str, letter: str) -> list[tuple[int, int]]:
        return [(numbers[0], numbers[1]) for numbers in self._numbered(kind, letter) if len(numbers) == 2]

    def live_outputs(self, drivers: Iterable[str]) -> int:
        """A dead shift register drives nothing, and passes nothing on to those behind it."""
        if self.has("dead", "U1") or self.has("dead", "U3"):  # both chains get their clocks and enables from these
            return 0
        outputs = 0
        for driver in drivers:
            if self.has("dead", driver):
                return outputs
            outputs += 8
        return 64

    def _numbered(self, kind: str, letter: str) -> list[list[int]]:
        named = [parts for its_kind, *parts in self.all if its_kind == kind and re.fullmatch(letter + r"\d+", parts[0])]
        return [[int(part[1:]) for part in parts] for parts in named]
