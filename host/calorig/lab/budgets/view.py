"""A budget in words and tables."""

from functools import partial

from pydantic import Field

from calorig.lab.budgets import plots
from calorig.lab.budgets.result import Interval, MonteCarlo, Result
from calorig.lab.study import Section, Study, beside, counted, significant
from calorig.support.plot import Plot

_MOST_STEPS_SHOWN = 12


class Budget(Study):
    model: str
    quantity: str
    unit: str
    results: tuple[Result, ...]
    against: str = Field(exclude=True)
    axis: tuple[float, ...] = Field(exclude=True)
    log: bool = Field(exclude=True)

    def conclusion(self) -> str:
        if len(self.results) > 1:
            sizes = [result.U for result in self.results]
            span = f"{significant(min(sizes))} to {self._with_unit(significant(max(sizes)))}"
            return f"Over {counted(len(sizes), 'step')}, U is from {span}."
        (result,) = self.results
        found = result.monte_carlo
        if found and not result.worst_case and found.u:  # first order has no slope, or sees nothing
            value = f"{self.quantity} = {self._with_unit(beside(found.value, found.u))}"
            interval = f"{100 * found.coverage:g} % interval {self._span(found, found.shortest)}"
            u = self._with_unit(significant(found.u))
            return f"By Monte Carlo, {value} with u = {u}, and the shortest {interval}."
        doubt = " Monte Carlo does not confirm it." if found and not found.agrees else ""
        return f"{self._statement(result)}.{doubt}"

    def sections(self) -> list[Section]:
        sections = [Section(facts=[("Model", self.model)])]
        if len(self.results) == 1:
            return sections + self._step(self.results[0], "")
        count = len(self.results)
        for index in range(count) if count <= _MOST_STEPS_SHOWN else (0, count - 1):
            sections += self._step(self.results[index], f"Step {index + 1} of {count}")
        return [*sections, self._sweep()]

    def plot(self) -> Plot:
        named = self._per_unit(self.quantity)
        if len(self.results) > 1:
            paint = partial(plots.sweep, self.results, self.axis, self.against, self._per_unit("U"), self.log)
            return Plot(paint, self.title, height=5.5)
        (result,) = self.results
        return Plot(partial(plots.single, result, self.unit, named), self.title, height=plots.height(result))

    def _with_unit(self, text: str) -> str:
        return f"{text} {self.unit}".strip()

    def _per_unit(self, name: str) -> str:
        return f"{name} / {self.unit}" if self.unit else name

    def _statement(self, result: Result) -> str:
        both = f"{beside(result.value, result.U)} ± {significant(result.U)}"
        return f"{self.quantity} = {f'({both}) {self.unit}' if self.unit else both}, with {_factor(result)}"

    def _step(self, result: Result, heading: str) -> list[Section]:
        if result.no_first_order and result.monte_carlo:
            return [
                Section(heading, facts=[("Note", result.no_first_order)]),
                self._simulation(result.monte_carlo),
            ]
        labelled = any(item.label for item in result.contributions)
        rows = [
            [
                item.input,
                *[item.label] * labelled,
                item.distribution,
                f"{beside(item.value, item.u)} {item.unit}".strip(),
                significant(item.u),
                _dof(item.dof) if item.u else "-",
                "-" if item.sensitivity is None else f"{item.sensitivity + 0.0:.4g}",
                significant(item.contribution),
                _share(item.share_pct),
            ]
            for item in result.contributions
        ]
        if result.correlations and result.u:
            rest = 100 - sum(item.share_pct or 0 for item in result.contributions)
            rows.append(["correlations", *[""] * (6 + labelled), _share(rest)])
        headings = [
            "Input",
            *["What"] * labelled,
            "Distribution",
            "Value",
            "u",
            "dof",
            "c",
            self._per_unit("|c| u"),
            "Share / %",
        ]
        sections = [Section(heading, headings, rows, 2 + labelled)]
        if result.groups:
            rows = [[group.group or "others", significant(group.u), _share(group.share_pct)] for group in result.groups]
            sections.append(Section("", ["Group", self._per_unit("Subtotal"), "Share / %"], rows))
        pairs = [f"r({', '.join(pair.between)}) = {pair.r:.3g}" for pair in result.correlations[:30]]
        facts = [
            ("Correlations", "; ".join(pairs) + ("; more in the JSON" if len(result.correlations) > 30 else "")),
            ("Combined, u", self._with_unit(significant(result.u, 3))),
            ("Worst case, sum of |c| u", self._with_unit(significant(result.worst_case or 0, 3))),
            ("Degrees of freedom", _dof(result.dof)),
            ("Expanded", f"U = {self._with_unit(significant(result.U, 3))}, with {_factor(result)}"),
            ("Rounded", self._statement(result) if heading else ""),
        ]
        sections.append(Section(facts=[fact for fact in facts if fact[1]]))
        return [*sections, self._simulation(result.monte_carlo)] if result.monte_carlo else sections

    def _span(self, found: MonteCarlo, ends: Interval) -> str:
        return self._with_unit(f"[{beside(ends[0], _scale(found), 3)}, {beside(ends[1], _scale(found), 3)}]")

    def _simulation(self, found: MonteCarlo) -> Section:
        percent = f"{100 * found.coverage:g} %"
        facts = [
            ("Mean", self._with_unit(beside(found.value, _scale(found), 3))),
            ("u", self._with_unit(significant(found.u, 3))),
            (f"Symmetric {percent} interval", self._span(found, found.symmetric)),
            (f"Shortest {percent} interval", self._span(found, found.shortest)),
        ]
        if found.first_order and found.difference is not None:
            verdict = (
                f"{_verdict(found)}: its ends are off by {significant(found.difference)}; "
                f"tolerance {significant(found.tolerance, 1)}, noise of the draws {significant(found.noise, 1)}"
            )
            facts += [
                (f"First-order {percent} interval", self._span(found, found.first_order)),
                ("First order", verdict),
            ]
        return Section(f"Monte Carlo: {found.draws} draws, seed {found.seed}", facts=facts)

    def _sweep(self) -> Section:
        own_axis = self.against not in ("step", self._per_unit(self.quantity))
        headings = [
            "Step",
            *[self.against] * own_axis,
            self._per_unit(self.quantity),
            "u",
            "dof",
            "k",
            "U",
            "Relative U",
        ]
        rows = [
            [
                str(index),
                *[f"{place:.10g}"] * own_axis,
                beside(result.value, result.U),
                significant(result.u),
                _dof(result.dof),
                f"{result.k:.3g}",
                significant(result.U),
                f"{result.U / abs(result.value):.2e}" if result.value else "-",
            ]
            + ([_verdict(result.monte_carlo)] if result.monte_carlo else [])
            for index, (place, result) in enumerate(zip(self.axis, self.results, strict=True), 1)
        ]
        return Section("The sweep", headings + ["First order"] * bool(self.results[0].monte_carlo), rows)


def _scale(found: MonteCarlo) -> float:
    return min(found.u, (found.symmetric[1] - found.symmetric[0]) / 2)


def _verdict(found: MonteCarlo) -> str:
    if found.first_order is None:
        return "has no answer"
    return "holds" if found.agrees else "does not hold"


def _factor(result: Result) -> str:
    return f"k = {result.k:.3g}" + (f" for {100 * result.coverage:g} %" if result.coverage else "")


def _dof(dof: float | None) -> str:
    return "∞" if dof is None else f"{round(dof, 1):g}"


def _share(percent: float | None) -> str:
    return "-" if percent is None else f"{round(percent, 1) + 0.0:.1f}"
