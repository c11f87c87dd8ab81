"""A comparison between laboratories by Cox's procedure A (Metrologia 39 (2002) 589), point by point."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from calorig.lab import comparison_table, study
from calorig.lab.comparison_table import Entry, folded
from calorig.lab.study import Columns, Section, Source, Study, beside, significant
from calorig.support.errors import InputError
from calorig.support.model import Model
from calorig.support.plot import BLUE, GREEN, GREY, RED, Plot, label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PARTICIPANTS = 500
MOST_POINTS = 200
_MOST_PANELS = 12


class Equivalence(Model):
    """One participant's degree of equivalence at one point.

    `U` is as stated, at `k`; `U_d` is at k = 2. A participant alone at a point has no En.
    """

    participant: str
    value: float
    U: float
    k: float
    d: float
    U_d: float
    en: float | None
    included: bool

    @property
    def passed(self) -> bool:
        return abs(self.en or 0) <= 1


class ComparedPoint(Model):
    """One point of a comparison, with its reference value.

    `chi2` is that of the results which stay in the reference value.
    """

    point: str
    reference: float
    U: float
    chi2: float
    chi2_critical: float | None
    consistent: bool
    excluded: tuple[str, ...]
    participants: tuple[Equivalence, ...]


class Comparison(Study):
    unit: str = ""
    points: tuple[ComparedPoint, ...]

    @property
    def passed(self) -> bool:
        return all(result.passed for point in self.points for result in point.participants)

    def conclusion(self) -> str:
        bad = [
            f"{result.participant} at {point.point}"
            for point in self.points
            for result in point.participants
            if not result.passed
        ]
        more = f" and {len(bad) - 10} more" if len(bad) > 10 else ""
        return f"|En| is above 1 for {', '.join(bad[:10])}{more}." if bad else "Every |En| is at most 1."

    def sections(self) -> list[Section]:
        unit = f" / {self.unit}" if self.unit else ""
        rows = [
            [
                point.point,
                ", ".join(point.excluded) or "none",
                str(len(point.participants)),
                beside(point.reference, point.U),
                significant(point.U),
                f"{point.chi2:.2f}",
                "-" if point.chi2_critical is None else f"{point.chi2_critical:.2f}",
            ]
            for point in self.points
        ]
        headings = ["Point", "Excluded", "Results", f"Reference{unit}", f"U{unit}", "χ²", "χ² at 5 %"]
        sections = [Section("Reference values, with U at k = 2", headings, rows, 2)]
        headings = ["Participant", "Remark", f"Value{unit}", "U", "k", "d", "U(d)", "En"]
        return sections + [
            Section(f"Point {point.point}", headings, [_row(result) for result in point.participants], 2)
            for point in self.points
        ]

    def plot(self) -> Plot:
        rows = math.ceil(len(self.points) / 2) if 1 < len(self.points) <= _MOST_PANELS else 2
        return Plot(self._paint, self.title, height=0.8 + (1.9 if rows < 5 else 1.45) * rows, simulated=self.simulated)

    def _paint(self, figure: "Figure") -> None:
        if len(self.points) > _MOST_PANELS or max(len(point.participants) for point in self.points) > 40:
            return self._paint_en(figure)
        columns = min(2, len(self.points))
        for place, point in enumerate(self.points, 1):
            axes = figure.add_subplot(math.ceil(len(self.points) / columns), columns, place)
            axes.axhspan(-point.U, point.U, color=GREEN, alpha=0.15, linewidth=0)
            axes.axhline(0, color=GREEN, linewidth=1)
            for index, result in enumerate(point.participants):
                colour = BLUE if result.passed else RED
                face = colour if result.included else "white"
                axes.errorbar(index, result.d, result.U_d, fmt="o" if result.passed else "s", color=colour, mfc=face)
            names = [label(result.participant, 16) for result in point.participants]
            upright = max(map(len, names)) * len(names) * columns > 70
            axes.set_xticks(range(len(names)), names, rotation=90 if upright else 0, fontsize=8)
            axes.set(title=f"Point {label(point.point, 30)}", xlim=(-0.6, len(names) - 0.4))
            axes.grid(False, axis="x")
            # One wide bar must not flatten all others.
            usual = statistics.median(result.U_d for result in point.participants)
            reach = max(point.U, *(abs(result.d) + min(result.U_d, 3 * usual) for result in point.participants))
            axes.set_ylim(-1.08 * reach, 1.08 * reach)
        figure.supylabel(label(f"d ± U(d){' / ' + self.unit if self.unit else ''}"), fontsize=9)
        key = "Band: U of the reference. Open mark: excluded from it. Red square: |En| > 1. Wide bars are cut off."
        figure.supxlabel(key, fontsize=8, color=GREY)

    def _paint_en(self, figure: "Figure") -> None:
        """Where a panel for each point would be too small."""
        axes = figure.subplots()
        axes.axhspan(-1, 1, color=GREEN, alpha=0.15, linewidth=0)
        for passed, colour, shape in ((True, BLUE, "o"), (False, RED, "s")):
            marks = [
                (index, result.en)
                for index, point in enumerate(self.points)
                for result in point.participants
                if result.passed == passed and result.en is not None
            ]
            axes.plot(*zip(*marks, strict=True), shape, color=colour, alpha=0.6, rasterized=len(marks) > 2000)
        ticks = range(0, len(self.points), math.ceil(len(self.points) / 30))
        axes.set_xticks(ticks, [label(self.points[index].point, 16) for index in ticks], rotation=90)
        axes.set(xlabel="point", ylabel="En")


def _row(result: Equivalence) -> list[str]:
    remarks = ["|En| > 1"] * (not result.passed) + ["excluded"] * (not result.included)
    stated = [f"{result.value:.15g}", f"{result.U:.6g}", f"{result.k:g}"]
    en = "-" if result.en is None else f"{round(result.en, 2) + 0.0:.2f}"
    return [result.participant, ", ".join(remarks), *stated, beside(result.d, result.U_d), significant(result.U_d), en]


def compare(source: Source | Iterable[Mapping[str, Any]], *, columns: Columns = None) -> Comparison:
    """Evaluate a table with the columns participant, point, value, U and k, or dictionaries with those keys.

    `columns` names their headings, where the file has others: {"participant": "Institute"}.
    """
    if isinstance(source, Iterable) and not isinstance(source, str | bytes):
        return _evaluated([Entry.parse(dict(row), f"Result {index}") for index, row in enumerate(source, 1)])
    results = comparison_table.read(source, columns)
    made = _evaluated(results.entries)
    return made.changed(source=study.name_of(source), unit=results.unit, warnings=(*results.notes, *made.warnings))


def _evaluated(entries: list[Entry]) -> Comparison:
    by_point: dict[str, dict[str, Entry]] = {}
    for entry in entries:
        results = by_point.setdefault(folded(entry.point), {})
        if results.setdefault(folded(entry.participant), entry) is not entry:
            raise InputError(f"{entry.participant} has two results at point {entry.point}.", advice="Keep one.")
    most = max(map(len, by_point.values()), default=0)
    if most < 2:
        raise InputError(
            "No point has results from two participants.", advice="Add some, and name each point alike for all."
        )
    if most > MOST_PARTICIPANTS or len(by_point) > MOST_POINTS:
        raise InputError(
            f"The most are {MOST_PARTICIPANTS} participants and {MOST_POINTS} points.", advice="Split the table."
        )
    points = tuple(_point(list(results.values())) for results in by_point.values())
    notes = []
    for point in points:
        if len(point.participants) == 1:
            notes.append(f"Only {point.participants[0].participant} measured point {point.point}, so it has no En.")
        elif not point.consistent:
            notes.append(
                f"At point {point.point} even the last two results disagree: the reference value is not valid."
            )
        elif 2 * len(point.excluded) >= len(point.participants):
            notes.append(f"At point {point.point} half the results or more are excluded.")
    return Comparison(title="Comparison by the weighted mean", points=points, warnings=tuple(notes))


def _point(entries: Sequence[Entry]) -> ComparedPoint:
    from scipy.special import chdtri

    weight = {index: (entry.k / entry.U) ** 2 for index, entry in enumerate(entries)}
    excluded = []
    while True:
        total = math.fsum(weight.values())
        origin = entries[max(weight, key=weight.__getitem__)].value  # small differences keep their digits
        shift = math.fsum(w * (entries[index].value - origin) for index, w in weight.items()) / total
        terms = {index: w * (entries[index].value - origin - shift) ** 2 for index, w in weight.items()}
        chi2, critical = math.fsum(terms.values()), float(chdtri(len(weight) - 1, 0.05)) if len(weight) > 1 else None
        consistent = critical is None or chi2 <= critical
        if consistent or len(weight) == 2:  # of two, neither can be called the outlier
            break
        worst = max(terms, key=terms.__getitem__)
        excluded.append(entries[worst].participant)
        del weight[worst]
    results = []
    for index, entry in enumerate(entries):
        variance, d = (entry.U / entry.k) ** 2, entry.value - origin - shift
        if index in weight:  # u² − u_ref², in a form that cannot cancel
            variance *= math.fsum(w for other, w in weight.items() if other != index) / total
        else:
            variance += 1 / total
        expanded = 2 * math.sqrt(variance)
        stated = entry.model_dump(exclude={"point"})
        results.append(
            Equivalence(**stated, d=d, U_d=expanded, en=d / expanded if expanded else None, included=index in weight)
        )
    return ComparedPoint(
        point=entries[0].point,
        reference=origin + shift,
        U=2 / math.sqrt(total),
        chi2=chi2,
        chi2_critical=critical,
        consistent=consistent,
        excluded=tuple(excluded),
        participants=tuple(results),
    )
