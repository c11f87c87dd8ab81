"""A meter's registers, and how far one has counted across its wrap.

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


USES = ("heat", "cooling")
TEMPERATURES = ("t1", "t2")
BILLING = ("heat", "cooling", "volume")
FINE = ("heat_fine", "cooling_fine", "volume_fine")  # the high-resolution registers
ENERGIES = ("heat", "cooling", "heat_fine", "cooling_fine")


def quantity_of(name: str) -> str:
    """One of "energy", "volume" and "temperature"."""
    register = name.split("_")[0]
    if register in ("heat", "cooling", "energy"):
        return "energy"
    return "volume" if register == "volume" else "temperature"


class Registers:
    """The counting registers in the reading `first`, and which of them a run measures with.

    They wrap after `digits` digits or more. The `occasional` ones are read only now and then, from a display.
    """

    def __init__(self, first: Reading, digits: int, occasional: tuple[str, ...] = ()) -> None:
        self.steps = {name: first[name].step for name in FINE + BILLING if name in first}
        self.digits = digits
        self.occasional = occasional
        volumes = [name for name in ("volume_fine", "volume") if name in first and name not in occasional]
        self.volume = volumes[0] if volumes else ""

    def energy(self, use: str) -> str:
        """The finest register for "heat" or "cooling"."""
        return use + "_fine" if use + "_fine" in self.steps else use

    def followed(self, use: str) -> list[str]:
        """The registers that show when a dose has arrived."""
        return [self.energy(use), self.volume] if self.volume else [self.energy(use)]

    def has_billing_apart(self, use: str) -> bool:
        return use in self.steps and self.energy(use) != use

    def wrap(self, name: str) -> int:
        span: int = 10**self.digits
        return self.steps[name] * span

    def rise(self, name: str, start: Reading, stop: Reading, expected: int) -> int:
        """How far a register has counted. The billing register, or else `expected`, tells a fine one's whole turns."""
        first, step = start[name]
        if stop[name].step != step or step != self.steps[name]:
            raise Fault("step-changed", name)
        billing = name.split("_")[0]
        if billing != name and billing in start and billing in stop and stop[billing] != start[billing]:
            expected = self.rise(billing, start, stop, expected)
        rise, wrap = stop[name].amount - first, self.wrap(name)
        if rise < 0:  # it wrapped, which it does from all nines
            wrap = max(wrap, step * 10 ** len(str(first // step)))
            rise += wrap
            if rise > 3 * expected + wrap // 1000:
                raise Fault("backwards", name)
        return rise if billing == name else rise + max(0, rounded(expected - rise, wrap)) * wrap

    def check_range(self, name: str, amount: int) -> None:
        """Refuse an amount whose number of turns could not be told afterwards."""
        wrap, billing = self.wrap(name), name.split("_")[0]
        turns_known = billing != name and 4 * self.steps.get(billing, wrap) <= wrap
        if 2 * amount > wrap and not turns_known:
            raise Fault("beyond-register", name, amount, wrap)
