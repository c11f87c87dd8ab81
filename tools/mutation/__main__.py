"""Spoil the core and the evaluation in one small way at a time, and list what no test notices.

The tests are collected once. Each mutant is put into a fork of that process, and meets the quickest of the tests that
reach its line. No file is changed. It needs a system with fork.
"""

import argparse
import gc
import json
import os
import pickle
import random
import signal
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest import mock

import hypothesis
import pytest
from _pytest.runner import runtestprotocol

from . import mutants
from .mutants import Mutant

ROOT = Path(__file__).resolve().parents[2]
KEPT = ROOT / ".cache" / "mutation.json"
CORE = sorted(path.stem for path in (ROOT / "shared" / "calorig_core").glob("[a-z]*.py"))
DOMAIN = (
    *("evaluation", "setup", "series", "required_points", "uncertainty", "recompute"),
    *("check_limits", "checks", "unit_state"),
)
MODULES = {name: f"calorig_core.{name}" for name in CORE}
MODULES |= {f"domain.{name}": f"calorig.domain.{name}" for name in DOMAIN}
# Those that give or withhold a verdict, and the quick tests of their edges. The others need the simulator's runs too.
DECIDING = (
    *("decision", "limits", "judge", "billing", "estimate", "evidence", "volume", "lines", "turns", "temperatures"),
    *("unstated", "conditions", "samples", "registers", "rated", "tally", "fixed", "heat", "water", "sensor"),
    *(f"domain.{name}" for name in DOMAIN),
)
QUICK_TESTS = (
    *(f"shared/test_{name}.py" for name in ("decision", "judge", "billing", "estimate", "evidence", "volume")),
    *(f"shared/test_{name}.py" for name in ("lines", "turns", "unstated", "tally", "edges", "physics")),
    *(f"host/domain/test_{name}.py" for name in ("evaluation", "required_points", "uncertainty", "recompute")),
    *(f"host/domain/test_{name}.py" for name in ("check_limits", "checks", "unit_state")),
)
TESTS = (
    *QUICK_TESTS,
    "shared/test_both_interpreters.py",
    "shared/test_stored.py",
    "host/meters/test_kmp.py",
    "firmware/test_storage.py",
    "firmware/test_site_log.py",
    "end_to_end/test_results.py",
    "end_to_end/test_plans.py",
    "end_to_end/test_first_contact.py",
    "end_to_end/test_faults.py",
)
_LONGEST_WAIT_S = 120


class _FailedError(Exception):
    pass


class SameInterpreter:
    """The real MicroPython would read the sound files, and tell every mutant by the difference alone."""

    def __init__(self, path: str) -> None:
        self._outcome = import_module("tests.on_micropython.cases").outcome

    def call(self, name: str, *arguments: Any) -> Any:
        return "micropython" if name == "implementation" else self._outcome(name, arguments)

    def close(self) -> None:
        pass


class Campaign:
    """A pytest plugin that takes the place of the loop over the tests."""

    def __init__(self, options: argparse.Namespace) -> None:
        self._options = options
        self._modules = [import_module(name) for name in MODULES.values()]
        self._seconds: dict[int, float] = {}
        self._reached: dict[int, set[tuple[str, int]]] = {}
        self._kills: Counter[tuple[str, int]] = Counter()
        self._items: list[pytest.Item] = []

    def pytest_sessionstart(self) -> None:
        hypothesis.settings.register_profile(
            "unshrunk", hypothesis.settings(), phases=[hypothesis.Phase.generate], max_examples=50
        )
        hypothesis.settings.load_profile("unshrunk")
        mock.patch("tests.conftest.MicroPython", SameInterpreter).start()
        mock.patch("calorig.documents.sheet._compile", lambda *_: pytest.skip("typst hangs in a fork")).start()

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        """Wording a failure would take longer than most tests."""
        if call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            raise _FailedError

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        self._items = session.items
        if session.testsfailed:
            pytest.exit("The tests could not be collected.", 2)
        self._sound_run()
        kept = json.loads(KEPT.read_text(encoding="utf-8")) if KEPT.exists() else {}
        for name in self._options.modules or MODULES:
            every = mutants.mutants(sys.modules[MODULES[name]])
            if self._killed(mutants.harmless(sys.modules[MODULES[name]])):
                pytest.exit(f"A test fails on {name} as it is, so a kill would mean nothing.", 2)
            drawn = random.Random(self._options.seed).sample(every, min(len(every), self._options.most))
            if self._options.again:
                drawn = [one for one in every if [one.place, one.change] in kept.get(name, [])]
            alive = [one for one in sorted(drawn, key=lambda one: one.place) if not self._killed(one)]
            print(f"\n{name}: {len(every)} mutants, {len(drawn)} tried, {len(drawn) - len(alive)} killed")
            print("".join(f"  {name}:{one.line}  {one.change}\n" for one in alive), end="", flush=True)
            kept[name] = [[one.place, one.change] for one in alive]
            KEPT.parent.mkdir(exist_ok=True)
            KEPT.write_text(json.dumps(kept), encoding="utf-8")
        return True

    def _sound_run(self) -> None:
        """Note how long each test takes, and which statements it reaches. The forks inherit all that it loaded."""
        for module in self._modules:
            mutants.watch(module)
        for index, item in enumerate(self._items):
            for module in self._modules:  # or only the first test would reach a cached function
                mutants.clear_caches(module)
            began = time.process_time()
            if not self._passes(index, index + 1 if index + 1 < len(self._items) else None):
                pytest.exit(f"{item.nodeid} must pass before any mutant is tried.", 2)
            self._seconds[index], self._reached[index] = time.process_time() - began, set(mutants.REACHED)
            mutants.REACHED.clear()
        for module in self._modules:
            mutants.restore(module)
        gc.freeze()

    def _killed(self, mutant: Mutant) -> bool:
        chosen = self._chosen(mutant)

        def killer() -> int:
            warnings.filterwarnings("ignore", "A plugin raised an exception")
            signal.setitimer(signal.ITIMER_PROF, 2)
            mutants.apply(mutant, self._modules)
            for index, following in zip(chosen, [*chosen[1:], None], strict=True):
                signal.alarm(_LONGEST_WAIT_S)
                signal.setitimer(signal.ITIMER_PROF, 3 + 5 * self._seconds[index])
                if not self._passes(index, following):
                    return index
            return -1

        found = _forked(killer) if chosen else -1  # None if it could not be imported, or hung
        if found not in (None, -1):
            self._kills[mutant.module, found] += 1
        return bool(found != -1)

    def _chosen(self, mutant: Mutant) -> list[int]:
        """Tests that have killed come first, then the quick ones; a test's further cases count as slower."""
        reaching = [
            index
            for index, reached in self._reached.items()
            if (mutant.module, mutant.statement) in reached
            or (not mutant.statement and any(module == mutant.module for module, _ in reached))
        ]
        spent: dict[str, float] = {}
        cost = {}
        for index in sorted(reaching, key=self._seconds.__getitem__):
            function = self._items[index].nodeid.partition("[")[0]
            spent[function] = spent.get(function, 0) + self._seconds[index]
            cost[index] = spent[function] / (1 + 10 * self._kills[mutant.module, index])
        chosen, left_s = [], self._options.seconds
        for index in sorted(reaching, key=cost.__getitem__):
            if left_s > 0:
                chosen.append(index)
                left_s -= self._seconds[index]
        return chosen

    def _passes(self, index: int, following: int | None) -> bool:
        after = None if following is None else self._items[following]
        try:
            runtestprotocol(self._items[index], False, after)
        except _FailedError:
            return False
        return True


def _forked(work: Callable[[], Any]) -> Any:
    """What `work` gives in a copy of this process; None if it raises or uses up its CPU time."""
    reading, writing = os.pipe()
    sys.stdout.flush()
    if not (child := os.fork()):
        try:
            with os.fdopen(writing, "wb") as pipe:
                pickle.dump(work(), pipe)
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        data = pipe.read()
    if os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGALRM:
        pytest.exit("A test waits without working, which no mutant of this code can cause.", 2)
    return pickle.loads(data) if data else None


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.mutation", description=__doc__)
    parser.add_argument("modules", nargs="*", metavar="MODULE", help=f"any of {', '.join(MODULES)} (default: all)")
    parser.add_argument("--most", type=int, default=1000, help="the mutants drawn from one module")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=2, help="of tests that one mutant meets")
    parser.add_argument("--tests", nargs="+", default=TESTS, metavar="PATTERN", help="files within tests/")
    parser.add_argument("--again", action="store_true", help="try only those that survived the last time")
    parser.add_argument("--deciding", action="store_true", help="only the code of a verdict, and its quick tests")
    options = parser.parse_args()
    if options.deciding:
        options.modules, options.tests = options.modules or DECIDING, QUICK_TESTS
    if unknown := set(options.modules) - set(MODULES):
        parser.error(f"there is no module {', '.join(unknown)}")
    if lost := [pattern for pattern in options.tests if not any((ROOT / "tests").glob(pattern))]:
        parser.error(f"no file within tests/ matches {', '.join(lost)}")
    paths = [str(path) for pattern in options.tests for path in sorted((ROOT / "tests").glob(pattern))]
    flags = ["-qq", "--tb=no", "--assert=plain", "-s", "--disable-warnings", "-p", "no:cacheprovider"]
    flags += ["-o", "tmp_path_retention_policy=failed"]  # or each new folder would be numbered among thousands
    return pytest.main([*flags, *paths], [Campaign(options)])


if __name__ == "__main__":
    sys.exit(main())
