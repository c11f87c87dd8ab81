"""The fault campaign: 10,000 seeded runs with faults, in one go or in slices, or one of them again with --case."""

import argparse
import dataclasses
import gc
import json
import multiprocessing
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from fault_campaign import check_limit, report, smallest
from fault_campaign.cases import draw
from fault_campaign.desk import Desk
from fault_campaign.judge import WRONG_PASSES, Outcome, judge

BATCH = 50
STALLED_S = 900  # of this PC's time: a loop that lets no simulated time pass


def judge_all(numbers: list[int]) -> list[Outcome]:
    """Without their stories, which --case tells again."""
    with Desk() as desk:
        return [dataclasses.replace(judge(draw(number), desk), story=[]) for number in numbers]


def replay(number: int) -> bool:
    case = draw(number)
    with Desk() as desk:
        outcome = judge(case, desk)
    print(case, f"Its error is {case.mpes:.3f} MPE.", *outcome.story, sep="\n")
    print(f"verdict {outcome.verdict}, fault {outcome.fault}")
    print(outcome.broken or WRONG_PASSES.get(outcome.wrong_pass or "", "Every invariant holds."))
    return not outcome.broken


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()


def run_all(numbers: list[int], processes: int | None, saved: Path | None) -> list[Outcome]:
    """After Ctrl-C, those that are done."""
    outcomes: list[Outcome] = []
    batches = [numbers[at : at + BATCH] for at in range(0, len(numbers), BATCH)]
    with multiprocessing.Pool(processes, _start_worker) as pool, suppress(KeyboardInterrupt):
        results = pool.imap(judge_all, batches)
        for batch in batches:
            try:
                done = results.next(STALLED_S)
            except multiprocessing.TimeoutError:
                sys.exit(f"One of the cases {batch[0]} to {batch[-1]} hangs.")
            outcomes += done
            if saved:
                save(saved, done)
            for one in done:
                if one.broken:
                    case = draw(one.number)
                    what = f"{case.mode} {case.meter_type} {case.habits} {case.faults}"
                    print(f"case {one.number} {what}: {one.broken}", file=sys.stderr)
            print(f"{len(outcomes)} done", file=sys.stderr)
    return outcomes


def save(path: Path, outcomes: list[Outcome]) -> None:
    with path.open("a", encoding="utf-8") as file:
        file.writelines(json.dumps(dataclasses.asdict(one)) + "\n" for one in outcomes)


def read_slices(paths: list[Path]) -> list[Outcome]:
    """A case that is in several of them counts once."""
    found = [Outcome(**json.loads(line)) for path in paths for line in path.read_text("utf-8").splitlines()]
    return sorted({one.number: one for one in found}.values(), key=lambda one: one.number)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first case's number")
    parser.add_argument("--processes", type=int, help="by default, one for each core")
    parser.add_argument("--save", type=Path, help="add the outcomes to this file, and play no case that it has")
    parser.add_argument("--add", type=Path, nargs="+", help="play nothing, and report on these saved files together")
    parser.add_argument("--case", type=int, help="play this case alone, and tell its story")
    parser.add_argument("--smallest", action="store_true", help="find the smallest bad contact that a run sees")
    parser.add_argument("--check-limit", action="store_true", help="find the contacts that the checks do not see")
    options, began = parser.parse_args(), time.monotonic()
    if options.smallest:
        print(*smallest.lines(), sep="\n")
        return 0
    if options.check_limit:
        for line in check_limit.lines():
            print(line, flush=True)
        return 0
    if options.case is not None:
        return 0 if replay(options.case) else 1
    if options.add:
        outcomes = read_slices(options.add)
    else:
        outcomes = read_slices([options.save]) if options.save and options.save.exists() else []
        numbers = set(range(options.first, options.first + options.runs)) - {one.number for one in outcomes}
        outcomes += run_all(sorted(numbers), options.processes, options.save)
    print(*report.lines(outcomes), sep="\n")
    print(f"It took {time.monotonic() - began:.0f} s.")
    return 0 if report.meets_targets(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
