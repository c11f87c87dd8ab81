"""python -m tools.board.paths FOLDER: what the board's own paths add to each sensor, by ngspice from its Gerbers.

Each track is a resistor along its centre line, and each pad is one node. Nothing here was measured.
"""

import itertools
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from shapely.ops import nearest_points

from . import bill
from .gerbers import Copper

MOST_CONTACT_OHM = 0.075  # of a G6S, from memory of Omron's data sheet; it states no least

_OHM_PER_SQUARE = 1.724e-8 / 35e-6  # copper at 20 °C (IEC 60028), 35 µm thick
_VIA_OHM = 0.55e-3  # a hole of 0.8 mm through 1.6 mm, plated with 20 µm
_PIN_OHM = 0.07e-3  # the same, with a copper lead of 0.64 mm soldered into it
_JOINT_OHM = 1e-7  # SPICE takes no zero
_CONTACTS = (("4", "5"), ("9", "8"))  # a set relay closes these


class Added(NamedTuple):
    """`four_wires_ohm` is in the calibration. `two_wires_ohm` comes on top of it."""

    four_wires_ohm: float
    two_wires_ohm: float


def added(copper: Copper, point: int, side: int, contact_ohm: float = 0, terminal: str = "METER") -> Added:
    """With one point's relay set, and a wire in the place of its foil resistor."""
    foil = bill.foil_reference(point, side)
    relay = foil.replace("R", "K")
    (connector,) = (reference for reference, value in copper.values.items() if value == f"{terminal}_T{side}")

    def node(reference: str, pin: str) -> int:
        return copper.pads[reference, pin][0]

    force, sense, sense_back, force_back = poles = [node(connector, pin) for pin in "1234"]
    resistors = _tracks(copper, [*poles, node(foil, "1")])
    resistors.append((f"p{node(foil, '1')}", f"p{node(foil, '2')}", _JOINT_OHM))
    for one, other in _CONTACTS:
        resistors.append((f"p{node(relay, one)}", f"p{node(relay, other)}", contact_ohm + _JOINT_OHM))
    four_ohm = _ohm(resistors, poles)
    joined = [(f"p{force}", f"p{sense}", _JOINT_OHM), (f"p{force_back}", f"p{sense_back}", _JOINT_OHM)]
    return Added(four_ohm, _ohm(resistors + joined, poles) - four_ohm)


def _tracks(copper: Copper, pads: list[int]) -> list[tuple[str, str, float]]:
    """All the copper that hangs on these pads, as resistors between named nodes."""
    wanted = set().union(*(copper.islands.subset(pad) for pad in pads))
    if any(copper.pieces[index].poured for index in wanted):
        raise ValueError("A sensor's net has poured copper, whose resistance this model cannot tell. Use tracks.")
    stops_mm: dict[int, set[float]] = defaultdict(set)

    def middle(index: int) -> object:
        piece = copper.pieces[index]
        return piece.centre_line if piece.width_mm else piece.shape.centroid

    def node(index: int, near: object) -> str:
        piece = copper.pieces[index]
        if not piece.width_mm:
            return f"p{index}"
        along_mm = round(piece.centre_line.project(near), 3)
        stops_mm[index].add(along_mm)
        return f"t{index}_{along_mm * 1000:.0f}"

    with_pin = set().union(*copper.pads.values())
    holes = [(one, other) for one, other in copper.plated if one in wanted]
    resistors = [(f"p{one}", f"p{other}", _PIN_OHM if one in with_pin else _VIA_OHM) for one, other in holes]
    for one, other in copper.overlaps:
        if one in wanted:
            on_one, on_other = nearest_points(middle(one), middle(other))
            resistors.append((node(one, on_one), node(other, on_other), _JOINT_OHM))
    for index, stops in stops_mm.items():
        for start_mm, end_mm in itertools.pairwise(sorted(stops)):
            ohm = _OHM_PER_SQUARE * (end_mm - start_mm) / copper.pieces[index].width_mm
            resistors.append((f"t{index}_{start_mm * 1000:.0f}", f"t{index}_{end_mm * 1000:.0f}", ohm))
    return resistors


def _ohm(resistors: list[tuple[str, str, float]], poles: list[int]) -> float:
    """1 A goes through the outer poles, and the inner ones give the volts."""
    force, sense, sense_back, force_back = (f"p{pole}" for pole in poles)
    deck = ["One sensor", f"I1 0 {force} 1", f"V1 {force_back} 0 0"]
    deck += [f"R{number} {one} {other} {ohm:.9g}" for number, (one, other, ohm) in enumerate(resistors)]
    deck += [".control", "op", f"let ohm = v({sense}) - v({sense_back})", "print ohm", "quit", ".endc", ".end"]
    done = subprocess.run(["ngspice", "-b", "-n"], input="\n".join(deck), capture_output=True, text=True)
    found = re.search(r"^ohm = (\S+)", done.stdout, re.M)
    if not found:
        raise ValueError(f"ngspice found no solution, so a path is open: {done.stderr.strip()}")
    return float(found[1])


def main() -> None:
    copper = Copper(Path(sys.argv[1]))
    print("point  sensor  four wires, mΩ  two wires: copper, mΩ  with the worst contacts, mΩ")
    for point, side in itertools.product(range(1, bill.PLACES_FOR_POINTS + 1), (1, 2)):
        four_ohm, two_ohm = added(copper, point, side)
        worst_ohm = added(copper, point, side, MOST_CONTACT_OHM).two_wires_ohm
        print(f"{point:5}      t{side}  {four_ohm * 1e3:14.2f}  {two_ohm * 1e3:21.2f}  {worst_ohm * 1e3:27.2f}")


if __name__ == "__main__":
    main()
