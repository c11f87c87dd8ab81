"""What a meter sent at one time, and what a reader must know of its type."""

from calorig_core.fixed import BEYOND_ANY_REGISTER
from calorig_core.registers import Reading, Value, quantity_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_HOTTEST_NK = 850_000_000_000  # where platinum sensors end
_COLDEST_NK = -200_000_000_000


class Dialect:
    """A profile's keys for the line, in integers.

    `wake_ups` are tried in turn, and "" is none. `reset` is the subcode of an application reset, if one is sent.
    `codes` gives a register its code and its place among those with that code, or 0 for any.
    `steps` has the least step of "energy" and "volume".
    """

    def __init__(self, values: "dict[str, Any]") -> None:
        self.baud: int = values.get("baud", 2400)
        self.address: int = values.get("address", 254)
        self.secondary: str = values.get("secondary", "")
        self.wake_ups: list[str] = values.get("wake_ups", [""])
        self.reset: int | None = values.get("reset")
        self.request: str = values.get("request", "/?!")
        self.check: str = values.get("check", "")
        self.pause_ms: int = values.get("pause_ms", 0)
        self.most_readouts: int = values.get("most_readouts", 0)
        self.codes: dict[str, tuple[str, int]] = values.get("codes", {})
        self.steps: dict[str, int] = values.get("steps", {})
        self.only_cools: bool = values.get("only_cools", False)
        self.numbers_errors: bool = values.get("numbers_errors", False)


class Readout:
    """`withheld` says why a register that the meter has gives no value. `clock` is its time as YYYYMMDDhhmm, or 0."""

    def __init__(
        self,
        serial: str | None = None,
        values: Reading | None = None,
        withheld: dict[str, str] | None = None,
        remarks: list[str] | None = None,
        customer_no: str | None = None,
        type_no: str | None = None,
        software: str | None = None,
        checksum: str | None = None,
        info_bits: int | None = None,
    ) -> None:
        self.serial, self.customer_no, self.type_no = serial, customer_no, type_no
        self.values, self.withheld, self.remarks = values or {}, withheld or {}, remarks or []
        self.software, self.checksum, self.info_bits = software, checksum, info_bits
        self.flow_sensor = ""
        self.clock = 0
        self.only_stored = False

    def put(self, name: str, count: int, size: int, step: int | None = None) -> None:
        """Enter `count` units of `size` µJ, µl or nK. The register's step is one such unit, unless it is given.

        A plug-in may give fractions.
        """
        value, is_temperature = round(count * size), quantity_of(name) == "temperature"
        if is_temperature and not (-_HOTTEST_NK if name == "delta" else _COLDEST_NK) <= value <= _HOTTEST_NK:
            self.withheld[name] = "it is beyond what a sensor can measure"
        elif abs(value) >= BEYOND_ANY_REGISTER:
            self.withheld[name] = "it is beyond what a register can hold"
        else:
            self.values[name] = Value(value, max(1, round(step or size)))

    def names(self, name: str) -> bool:
        """Whether this register was sent, with a value or without."""
        return name in self.values or name in self.withheld

    def remark(self, words: str) -> None:
        if words not in self.remarks:
            self.remarks.append(words)

    def no_finer_than(self, steps: dict[str, int]) -> "Readout":
        """A register may count in larger steps than the unit that it is sent in, which its profile then states."""
        for name, (value, step) in list(self.values.items()):
            self.values[name] = Value(value, max(step, steps.get(quantity_of(name), 0)))
        return self

    def in_words(self) -> list[str]:
        return [f"There is no {name}: {why}." for name, why in self.withheld.items()] + self.remarks


def text_of(data: bytes) -> str:
    """As Latin-1, which MicroPython cannot decode."""
    return "".join([chr(byte) for byte in data])


def is_printable(text: str) -> bool:
    return all(" " <= letter <= "~" for letter in text)
