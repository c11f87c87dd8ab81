"""What the outcomes add up to."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from .cases import FAULTS, JUST_OUTSIDE, SEVERAL, SOUND, Case, draw
from .judge import INVARIANTS, WRONG_PASSES, Outcome
from .meter_types import HABITS, UNFIT

MOST_PASSED_PCT = 2.5
MOST_UNDECIDED_PCT = 2
COVERED_PCT = (93, 98)
_LISTED = 20

_Rows = list[tuple[Case, Outcome]]


class Share(NamedTuple):
    part: int
    whole: int

    @classmethod
    def of(cls, flags: list[bool]) -> "Share":
        return cls(sum(flags), len(flags))

    @property
    def pct(self) -> float:
        return 100 * self.part / (self.whole or 1)

    def __str__(self) -> str:
        return f"{self.part} of {self.whole} ({self.pct:.1f} %)" if self.whole else "-"


def lines(outcomes: list[Outcome]) -> Iterator[str]:
    rows = _rows(outcomes)
    sound = [row for row in rows if not row[0].faults]
    yield f"{len(rows)} simulated runs, {sum(case.mpes > 1 for case, _ in rows)} of meters outside their MPE"
    yield ", ".join(f"{count} {mode}" for mode, count in Counter(case.mode for case, _ in rows).most_common())
    yield from _by_fault(rows)
    yield from _table("habit", _by_habit(rows))
    yield from _table("type", _grouped(_owed_a_verdict(sound), lambda case: case.meter_type))
    yield from _table("profile", _grouped(_owed_a_verdict(sound), lambda case: case.profile))
    undecided = [(case, one) for case, one in _owed_a_verdict(sound) if case.is_good and _is_undecided(one)]
    for fault, _ in Counter(one.fault for _, one in undecided).most_common():
        cases = [case for case, one in undecided if one.fault == fault]
        yield _counted(cases, f"good meters on a sound bench had no verdict, with the fault {fault}")
    failed = [case for case, one in rows if case.is_good and one.verdict == "fail" and "fail" not in one.broken]
    yield _counted(failed, "good meters failed on a faulty bench")
    yield "Other meters outside their MPE that passed:"
    for key, words in WRONG_PASSES.items():
        cases = [case for case, one in rows if one.wrong_pass == key]
        worst = f", with up to {max(case.mpes for case in cases):.2f} MPE" if cases else ""
        yield "  " + _counted(cases, f"{words}{worst}; {sum(len(case.points) == 5 for case in cases)} with five points")
    for is_met, words in _targets(rows):
        yield f"{'met' if is_met else 'MISSED':8}{words}"


def meets_targets(outcomes: list[Outcome]) -> bool:
    return all(is_met for is_met, _ in _targets(_rows(outcomes)))


def _rows(outcomes: list[Outcome]) -> _Rows:
    return [(draw(one.number), one) for one in outcomes]


def _targets(rows: _Rows) -> Iterator[tuple[bool, str]]:
    sound = _owed_a_verdict([row for row in rows if not row[0].faults])
    passed = {habit: _passed(some) for habit, some in _by_habit(rows).items()}
    worst = max(passed, key=lambda habit: passed[habit].pct)
    words = f"meters up to {JUST_OUTSIDE[1]} MPE passed with the worst habit, {worst} (at most {MOST_PASSED_PCT} %)"
    yield passed[worst].pct <= MOST_PASSED_PCT, f"{passed[worst]} {words}"
    undecided, words = _undecided(sound), "good meters on a sound bench had no verdict"
    yield undecided.pct <= MOST_UNDECIDED_PCT, f"{undecided} {words} (at most {MOST_UNDECIDED_PCT} %)"
    covered, (least, most) = _covered(sound), COVERED_PCT
    words = f"points had a U that covers the planted error ({least} to {most} %)"
    yield not covered.whole or least <= covered.pct <= most, f"{covered} {words}"
    unfailed = [
        case for case, one in rows if case.faults == ("gross-billing",) and not case.habits and one.verdict != "fail"
    ]
    yield not unfailed, _counted(unfailed, "meters without habits that bill grossly wrongly were not failed")
    for key, words in INVARIANTS.items():
        cases = [case for case, one in rows if key in one.broken]
        yield not cases, _counted(cases, words)


def _owed_a_verdict(rows: _Rows) -> _Rows:
    return [(case, one) for case, one in rows if case.habit not in UNFIT]


def _by_habit(rows: _Rows) -> dict[str, _Rows]:
    """On a sound bench. A billing register that is off by itself counts as one more habit."""
    groups = {
        habit: [row for row in rows if not row[0].faults and row[0].habit == habit] for habit in (*HABITS, SEVERAL)
    }
    return groups | {"billing": [row for row in rows if row[0].faults == ("billing",)]}


def _grouped(rows: _Rows, name_of: Callable[[Case], str]) -> dict[str, _Rows]:
    return {
        name: [row for row in rows if name_of(row[0]) == name] for name in sorted({name_of(row[0]) for row in rows})
    }


def _passed(rows: _Rows) -> Share:
    return Share.of([one.verdict == "pass" for case, one in rows if 1 < case.mpes <= JUST_OUTSIDE[1]])


def _failed(rows: _Rows) -> Share:
    return Share.of([one.verdict == "fail" for case, one in rows if case.is_good])


def _undecided(rows: _Rows) -> Share:
    return Share.of([_is_undecided(one) for case, one in rows if case.is_good])


def _covered(rows: _Rows) -> Share:
    return Share.of([covered for _, one in rows for covered in one.covered])


def _is_undecided(outcome: Outcome) -> bool:
    return outcome.verdict not in ("pass", "fail")


def _counted(cases: list[Case], words: str) -> str:
    return f"{len(cases)} {words} {[case.number for case in cases[:_LISTED]] or ''}".rstrip()


def _table(title: str, groups: dict[str, _Rows]) -> Iterator[str]:
    columns = {
        "just outside, passed": _passed,
        "good, failed": _failed,
        "good, no verdict": _undecided,
        "U covers": _covered,
    }
    yield f"{title:24}" + "".join(f"{heading:>24}" for heading in columns)
    for name, rows in groups.items():
        yield f"{name:24}" + "".join(f"{share(rows)!s:>24}" for share in columns.values())


def _by_fault(rows: _Rows) -> Iterator[str]:
    yield f"{'fault':20}{'pass':>10}{'fail':>10}{'error':>10}{'no record':>10}"
    for fault in FAULTS:
        counts = Counter(one.verdict for case, one in rows if fault in (case.faults or (SOUND,)))
        counts["none"] += counts["aborted"]
        yield f"{fault:20}" + "".join(f"{counts[verdict]:10}" for verdict in ("pass", "fail", "error", "none"))
