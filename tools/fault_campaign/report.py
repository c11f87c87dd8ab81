"""What the outcomes add up to."""

from collections import Counter
from collections.abc import Iterator

from .cases import FAULTS, SOUND, Case, draw
from .judge import INVARIANTS, WRONG_PASSES, Outcome
from .meter_types import TYPES

MOST_UNDECIDED_PCT = 1
_LISTED = 20

_Rows = list[tuple[Case, Outcome]]


def lines(outcomes: list[Outcome]) -> Iterator[str]:
    rows = [(draw(one.number), one) for one in outcomes]
    outside = sum(case.worst_excess_pct > 0 for case, _ in rows)
    yield f"{len(rows)} simulated runs, {outside} of meters outside their MPE"
    yield ", ".join(f"{count} {mode}" for mode, count in Counter(case.mode for case, _ in rows).most_common())
    yield from _by_fault(rows)
    yield from _by_type(_good_and_sound(rows))
    for key, words in INVARIANTS.items():
        yield _counted([case for case, one in rows if key in one.broken], f"{words} (target 0)")
    for learnt, words in ((True, f"learnt (target at most {MOST_UNDECIDED_PCT} %)"), (False, "not learnt")):
        good = [(case, one) for case, one in _good_and_sound(rows) if case.learnt == learnt]
        yield _counted(_undecided(good), f"of {len(good)} good meters on a sound bench had no verdict, {words}")
    learnt_rows = [(case, one) for case, one in rows if case.is_good and not case.faults and case.learnt]
    apart = {
        "on two wires, on a unit that is calibrated only on four": [
            r for r in learnt_rows if not r[0].is_calibrated_as_wired
        ],
        "that drop the remainder of a step": [row for row in learnt_rows if row[0].drops_remainder],
    }
    for words, some in apart.items():
        yield _counted(_undecided(some), f"of {len(some)} had no verdict, of the otherwise good, learnt meters {words}")
    failed = [case for case, one in rows if case.is_good and one.verdict == "fail" and "fail" not in one.broken]
    yield _counted(failed, "good meters failed on a faulty bench")
    yield "Other meters outside their MPE that passed:"
    for key, words in WRONG_PASSES.items():
        cases = [case for case, one in rows if one.wrong_pass == key]
        worst = f", up to {max(case.worst_excess_pct for case in cases):.2f} % beyond it" if cases else ""
        yield "  " + _counted(cases, f"{words}{worst}; {sum(len(case.points) == 5 for case in cases)} with five points")


def meets_targets(outcomes: list[Outcome]) -> bool:
    learnt = [row for row in _good_and_sound([(draw(one.number), one) for one in outcomes]) if row[0].learnt]
    few_undecided = 100 * len(_undecided(learnt)) <= MOST_UNDECIDED_PCT * len(learnt)
    return few_undecided and not any(one.broken for one in outcomes)


def _good_and_sound(rows: _Rows) -> _Rows:
    """Two kinds are counted apart. Leads that were never measured take half the MPE at 3.3 K, which no profile can
    mend; and a meter that drops its remainder bills too little whenever the flow stops.
    """
    sound = [(case, one) for case, one in rows if not case.faults and case.is_calibrated_as_wired]
    return [(case, one) for case, one in sound if case.is_good and not case.drops_remainder]


def _undecided(rows: _Rows) -> list[Case]:
    return [case for case, one in rows if one.verdict not in ("pass", "fail")]


def _counted(cases: list[Case], words: str) -> str:
    return f"{len(cases)} {words} {[case.number for case in cases[:_LISTED]] or ''}".rstrip()


def _by_fault(rows: _Rows) -> Iterator[str]:
    yield f"{'fault':20}{'pass':>10}{'fail':>10}{'error':>10}{'no record':>10}"
    for fault in FAULTS:
        counts = Counter(one.verdict for case, one in rows if fault in (case.faults or (SOUND,)))
        counts["none"] += counts["aborted"]
        yield f"{fault:20}" + "".join(f"{counts[verdict]:10}" for verdict in ("pass", "fail", "error", "none"))


def _by_type(good: _Rows) -> Iterator[str]:
    yield f"{'good meters passed':20}{'learnt':>12}{'not learnt':>12}"
    for name in [name for name in TYPES if "drops_remainder" not in TYPES[name].keys]:
        line = f"{name:20}"
        for learnt in (True, False):
            verdicts = [one.verdict for case, one in good if (case.meter_type, case.learnt) == (name, learnt)]
            line += f"{verdicts.count('pass')} of {len(verdicts)}".rjust(12)
        yield line
