"""A KMP meter's registers by the names of its profile."""

from calorig_core import kmp
from calorig_core.kmp_client import Client
from calorig_core.registers import Reading, quantity_of


class Registers:
    """`ids` gives each name its register numbers, in the order in which they are tried."""

    def __init__(self, client: Client, ids: dict[str, list[int]]) -> None:
        self.client = client
        self._ids = dict(ids)

    def ids(self, name: str) -> list[int]:
        return self._ids.get(name, [])

    def read(self, names: list[str]) -> Reading:
        """Those of the named registers that the meter has."""
        reading: Reading = {}
        while True:
            wanted = [name for name in names if name not in reading and self.ids(name)]
            if not wanted:
                return reading
            found = self.client.read(_each_once([self.ids(name)[0] for name in wanted]))
            for name in wanted:
                number = self.ids(name)[0]
                if number in found:
                    reading[name] = found[number].scaled(quantity_of(name), name)
                else:  # this meter lacks it: go on to the profile's next number, for good
                    self._ids[name] = self.ids(name)[1:]

    def serial(self) -> str:
        ids = self.ids("serial")
        return first_text(self.client.read(ids), ids) or str(self.client.serial())


def first_text(found: dict[int, kmp.Register], ids: list[int]) -> str:
    for number in ids:
        if number in found:
            return found[number].text()
    return ""


def joined(found: dict[int, kmp.Register], ids: list[int], widths: list[int]) -> str:
    """A number spread over several registers, as far as they are there and fit their widths."""
    digits = ""
    for number, width in zip(ids, widths):
        if number not in found or len(found[number].text()) > width:
            break
        digits += ("0" * width + found[number].text())[-width:]
    return digits


def _each_once(numbers: list[int]) -> list[int]:
    return [number for place, number in enumerate(numbers) if number not in numbers[:place]]
