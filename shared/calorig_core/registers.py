"""How far a meter's register has counted, across its wrap.

A reading maps a register's name to its value and its step, in µJ, µl or nK.
"""

from collections import namedtuple

from calorig_core.fault import Fault
from calorig_core.fixed import rounded

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NamedTuple

    class Value(NamedTuple):
        amount: int
        step: int

    Reading = dict[str, Value]
else:  # MicroPython has no typing
    Value = namedtuple("Value", ("amount", "step"))
    Reading = dict


def moved(earlier: dict[str, tuple[int, int]], later: dict[str, tuple[int, int]]) -> list[str]:
    """The counting registers that differ. With nothing fed between, they show another meter, or a reset."""
    return [name for name in later if name not in ("t1", "t2") and earlier.get(name, later[name]) != later[name]]


class Counter:
    """The register `name` of `digits` digits, and the billing register that counts along, if any."""

    def __init__(self, name: str, digits: int, billing: str | None = None) -> None:
        self.name = name
        self.digits = digits
        self.billing = billing

    def wrap(self, reading: dict[str, tuple[int, int]]) -> int:
        span: int = 10**self.digits
        return reading[self.name][1] * span

    def turned(self, start: dict[str, tuple[int, int]], stop: dict[str, tuple[int, int]]) -> int:
        """The advance, less whole turns."""
        if start[self.name][1] != stop[self.name][1]:
            raise Fault("step-changed", self.name)
        return (stop[self.name][0] - start[self.name][0]) % self.wrap(start)

    def counted(self, start: dict[str, tuple[int, int]], stop: dict[str, tuple[int, int]]) -> int:
        """The whole advance. The billing register tells the number of turns, and must agree."""
        total = self.turned(start, stop)
        if self.billing is None:
            return total
        first, step = start[self.billing]
        billed = stop[self.billing][0] - first
        if billed < 0:  # it wrapped too, which it does from all nines
            billed += step * 10 ** max(self.digits, len(str(first // step)))
        wrap = self.wrap(start)
        total += max(0, rounded(billed - total, wrap)) * wrap
        if abs(billed - total) >= step + start[self.name][1]:
            raise Fault("registers-disagree", self.name, total, billed)
        return total

    def check_range(self, reading: dict[str, tuple[int, int]], amount: int) -> None:
        """Refuse an amount whose number of turns could not be told afterwards."""
        wrap = self.wrap(reading)
        turns_known = self.billing is not None and 4 * reading[self.billing][1] <= wrap
        if 2 * amount > wrap and not turns_known:
            raise Fault("beyond-register", self.name, amount, wrap)
