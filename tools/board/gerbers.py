"""The copper as a board maker gets it, read back from the Gerber and drill files. No net name is used."""

import json
import math
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import shapely
from gerbonara import ExcellonFile, GerberFile, graphic_objects, graphic_primitives
from gerbonara.utils import MM
from scipy.cluster.hierarchy import DisjointSet

Pin = tuple[str, str]  # a part's reference, and the number of its pad

_LAYERS = ("calorig-F_Cu.gtl", "calorig-B_Cu.gbl")
_ARC_STEPS = 16


class Piece(NamedTuple):
    """One object of a Gerber file. Only a track has a centre line and a width."""

    layer: int
    shape: Any
    centre_line: Any = None
    width_mm: float = 0
    poured: bool = False


class Copper:
    def __init__(self, folder: Path) -> None:
        with warnings.catch_warnings(action="ignore", category=SyntaxWarning):  # of KiCad's G90 in a drill file
            files = [GerberFile.open(folder / name) for name in _LAYERS]
            holes = ExcellonFile.open(folder / "calorig-PTH.drl").objects
        self.pieces = [_piece(layer, drawn) for layer, file in enumerate(files) for drawn in file.objects]
        self._tree = shapely.STRtree([piece.shape for piece in self.pieces])
        touching = self._tree.query(self._tree.geometries, predicate="intersects").T.tolist()
        # Pairs of indices into `pieces`: those that overlap on one layer, and those that a plated hole joins.
        self.overlaps = [(a, b) for a, b in touching if a < b and self.pieces[a].layer == self.pieces[b].layer]
        self.plated: list[tuple[int, int]] = []
        for hole in holes:
            at_mm = MM(hole.x, hole.unit), MM(hole.y, hole.unit)
            self.plated += [(a, b) for a in self._pads_at(at_mm, 0) for b in self._pads_at(at_mm, 1)]
        self.islands = DisjointSet(range(len(self.pieces)))
        for one, other in self.overlaps + self.plated:
            self.islands.merge(one, other)
        layout = json.loads((folder / "layout.json").read_text(encoding="utf-8"))
        self.values: dict[str, str] = {part["reference"]: part["value"] for part in layout["parts"]}
        self.pads: dict[Pin, list[int]] = defaultdict(list)  # a button has two pads of one number
        for pad in layout["pads"]:
            self.pads[pad["reference"], pad["pin"]] += self._pads_at(pad["at_mm"], int(pad["back"]))

    def nets(self) -> set[frozenset[Pin]]:
        """The pins that copper joins. A pin that is joined to no other is left out."""
        pins = defaultdict(set)
        for pin, pieces in self.pads.items():
            for piece in pieces:
                pins[self.islands[piece]].add(pin)
        return {frozenset(net) for net in pins.values() if len(net) > 1}

    def _pads_at(self, at_mm: tuple[float, float], layer: int) -> list[int]:
        found = self._tree.query(shapely.Point(at_mm), predicate="intersects").tolist()
        pieces = {index: self.pieces[index] for index in found}
        return [index for index, it in pieces.items() if it.layer == layer and not it.width_mm and not it.poured]


def _piece(layer: int, drawn: Any) -> Piece:
    if not drawn.polarity_dark:
        raise ValueError("A copper layer has cleared objects, which KiCad does not write.")
    primitives = list(drawn.to_primitives(MM))
    shape = shapely.union_all([_shape(primitive) for primitive in primitives])
    if isinstance(drawn, graphic_objects.Line | graphic_objects.Arc):
        return Piece(layer, shape, _centre_line(primitives[0]), primitives[0].width)
    return Piece(layer, shape, poured=isinstance(drawn, graphic_objects.Region))


def _shape(primitive: Any) -> Any:
    if isinstance(primitive, graphic_primitives.Circle):
        return shapely.Point(primitive.x, primitive.y).buffer(primitive.r)
    if isinstance(primitive, graphic_primitives.Line | graphic_primitives.Arc):
        return _centre_line(primitive).buffer(primitive.width / 2)
    outline = primitive.to_arc_poly().outline
    return shapely.make_valid(shapely.Polygon(outline), method="structure")


def _centre_line(line: Any) -> Any:
    if isinstance(line, graphic_primitives.Line):
        return shapely.LineString([(line.x1, line.y1), (line.x2, line.y2)])
    start = math.atan2(line.y1 - line.cy, line.x1 - line.cx)
    sweep = (math.atan2(line.y2 - line.cy, line.x2 - line.cx) - start) % math.tau
    if line.clockwise:
        sweep -= math.tau
    radius = math.hypot(line.x1 - line.cx, line.y1 - line.cy)
    angles = [start + sweep * step / _ARC_STEPS for step in range(_ARC_STEPS + 1)]
    return shapely.LineString([(line.cx + radius * math.cos(a), line.cy + radius * math.sin(a)) for a in angles])
