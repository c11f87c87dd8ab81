"""How far a meter's register has counted, across its wrap.

A reading maps a register's name to its amount and its step, in µJ, µl or nK.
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


TEMPERATURES = ("t1", "t2")
BILLING = ("heat", "cooling", "volume")
FINE = ("heat_fine", "cooling_fine", "volume_fine")  # the high-resolution registers


def quantity_of(name: str) -> str:
    """One of "energy", "volume" and "temperature"."""
    register = name.split("_")[0]
    if register in ("heat", "cooling", "energy"):
        return "energy"
    return "volume" if register == "volume" else "temperature"


def of_other_use(reading: Reading, use: str) -> Reading:
    """The energy registers that must stand still while "heat" or "cooling" is fed."""
    return {name: reading[name] for name in reading if quantity_of(name) == "energy" and not name.startswith(use)}


def check_unmoved(earlier: Reading, later: Reading) -> None:
    """A counting register into which nothing was fed between the two readings must be the same in both."""
    for name in later:
        if name not in TEMPERATURES and name in earlier and earlier[name] != later[name]:
            raise Fault("moved", name)


class Counter:
    """The register `name` of `digits` digits, and the billing register that counts along, if any."""

    def __init__(self, name: str, digits: int, billing: str | None = None) -> None:
        self.name = name
        self.digits = digits
        self.billing = billing

    def wrap(self, reading: Reading) -> int:
        span: int = 10**self.digits
        return reading[self.name].step * span

    def turned(self, start: Reading, stop: Reading) -> int:
        """The advance, less whole turns."""
        if start[self.name].step != stop[self.name].step:
            raise Fault("step-changed", self.name)
        return (stop[self.name].amount - start[self.name].amount) % self.wrap(start)

    def counted(self, start: Reading, stop: Reading) -> int:
        """The whole advance. The billing register tells the number of turns, and must agree."""
        total = self.turned(start, stop)
        if self.billing is None:
            return total
        billed, step = self.billed(start, stop), start[self.billing].step
        wrap = self.wrap(start)
        total += max(0, rounded(billed - total, wrap)) * wrap
        if abs(billed - total) >= step + start[self.name].step:
            raise Fault("registers-disagree", self.name, total, billed)
        return total

    def billed(self, start: Reading, stop: Reading) -> int:
        """The advance of the billing register."""
        name = self.billing or self.name
        first, step = start[name]
        billed = stop[name].amount - first
        if billed < 0:  # it wrapped, which it does from all nines
            billed += step * 10 ** max(self.digits, len(str(first // step)))
        return billed

    def check_range(self, reading: Reading, amount: int) -> None:
        """Refuse an amount whose number of turns could not be told afterwards."""
        wrap = self.wrap(reading)
        turns_known = self.billing is not None and 4 * reading[self.billing].step <= wrap
        if 2 * amount > wrap and not turns_known:
            raise Fault("beyond-register", self.name, amount, wrap)


def finest(register: str, reading: Reading, digits: int, billed: bool) -> Counter:
    """The finest register that the meter has for "heat", "cooling" or "volume"."""
    fine = register + "_fine"
    if fine not in reading:
        return Counter(register, digits)
    return Counter(fine, digits, register if billed and register in reading else None)
