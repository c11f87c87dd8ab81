"""The fault campaign: 10,000 seeded runs with faults, or one of them again with --case."""

import argparse
import gc
import multiprocessing
import signal
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from fault_campaign import smallest
from fault_campaign.cases import FAULTS, draw
from fault_campaign.desk import Desk
from fault_campaign.judge import INVARIANTS, WRONG_PASSES, Outcome, judge

BATCH = 100
STALLED_S = 600  # of this PC's time: a loop that lets no simulated time pass
VERDICTS = ("pass", "fail", "error", "none")


def judge_all(numbers: range) -> list[Outcome]:
    with Desk() as desk:
        return [judge(draw(number), desk) for number in numbers]


def replay(number: int) -> bool:
    (outcome,) = judge_all(range(number, number + 1))
    print(outcome.case, f"{outcome.case.worst_excess_pct:+.3f} % beyond the MPE", *outcome.played.story, sep="\n")
    print(f"verdict {outcome.played.verdict}, fed {outcome.played.fed} of {outcome.played.planned}")
    print(outcome.broken or WRONG_PASSES.get(outcome.wrong_pass or "", "Every invariant holds."))
    return not outcome.broken


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()


def run_all(numbers: range, processes: int | None) -> list[Outcome]:
    """After Ctrl-C, those that are done."""
    outcomes: list[Outcome] = []
    batches = [numbers[at : at + BATCH] for at in range(0, len(numbers), BATCH)]
    with multiprocessing.Pool(processes, _start_worker) as pool, suppress(KeyboardInterrupt):
        results = pool.imap(judge_all, batches)
        for batch in batches:
            try:
                outcomes += results.next(STALLED_S)
            except multiprocessing.TimeoutError:
                sys.exit(f"One of the cases {batch[0]} to {batch[-1]} hangs.")
            for one in outcomes[-len(batch) :]:
                if one.broken:
                    print(f"case {one.case.number} {one.case.mode} {one.case.faults}: {one.broken}", file=sys.stderr)
            print(f"{len(outcomes)} done", file=sys.stderr)
    return outcomes


def report(outcomes: list[Outcome]) -> None:
    outside = [one for one in outcomes if one.case.worst_excess_pct > 0]
    print(f"{len(outcomes)} simulated runs, {len(outside)} of meters outside their MPE")
    print(", ".join(f"{count} {mode}" for mode, count in Counter(one.case.mode for one in outcomes).most_common()))
    print(f"{'fault':20}" + "".join(f"{word:>10}" for word in (*VERDICTS[:3], "no record")))
    for fault in FAULTS:
        counts = Counter(one.played.verdict for one in outcomes if fault in one.case.faults)
        counts["none"] += counts["aborted"]
        print(f"{fault:20}" + "".join(f"{counts[verdict]:10}" for verdict in VERDICTS))
    for key, words in INVARIANTS.items():
        numbers = [one.case.number for one in outcomes if key in one.broken]
        print(f"{len(numbers)} {words} (target 0)", numbers[:20] or "")
    print("Other meters outside their MPE that passed:")
    for key, words in WRONG_PASSES.items():
        cases = [one.case for one in outcomes if one.wrong_pass == key]
        worst = f", up to {max(case.worst_excess_pct for case in cases):.2f} % beyond it" if cases else ""
        whole = sum(len(case.points) == 5 for case in cases)
        print(f"  {len(cases)} {words}{worst}; {whole} with five points", [case.number for case in cases][:20] or "")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first case's number")
    parser.add_argument("--processes", type=int, help="by default, one for each core")
    parser.add_argument("--case", type=int, help="play this case alone, and tell its story")
    parser.add_argument("--smallest", action="store_true", help="find the smallest bad contact that a run sees")
    options, began = parser.parse_args(), time.monotonic()
    if options.smallest:
        print(*smallest.lines(), sep="\n")
        return 0
    if options.case is not None:
        return 0 if replay(options.case) else 1
    outcomes = run_all(range(options.first, options.first + options.runs), options.processes)
    report(outcomes)
    print(f"It took {time.monotonic() - began:.0f} s.")
    return int(any(one.broken for one in outcomes))


if __name__ == "__main__":
    sys.exit(main())
