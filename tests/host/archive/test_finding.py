"""Searching by a part, and telling a running run from a killed one."""

import datetime
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from calorig.archive import Archive, journal, liveness
from calorig.archive.keeper import Keeper
from calorig.archive.outlines import with_completeness
from calorig.orders import deciding_runs
from tests.host.archive.helpers import numbered, under_way
from tests.support import cli, cli_here

SERIALS = ("10000002", "00012345", "12399", "50%_A", "50xxA", "Æ-7\\b")


def test_a_part_finds_and_an_exact_search_stays_exact(archive, passed):
    for number, serial in enumerate(SERIALS, 1):
        archive.save(numbered(passed, number, meter=passed.meter.changed(serial=serial), order=f"A-{number}0"))

    def found(**filters):
        return [line["meter"] for line in reversed(archive.search(partly=True, **filters))]

    assert found(meter="0002") == found(meter="6 KAM 10000002") == ["10000002"]
    assert found(meter="123") == ["00012345", "12399"]
    assert found(meter="00123") == found(meter="012345") == ["00012345"]
    assert found(meter="%") == found(meter="_") == found(meter="0%_a") == ["50%_A"]
    assert found(meter="æ-7\\") == ["Æ-7\\b"]
    assert found(order="a-2", unit="m-00") == ["00012345"]
    assert archive.search(meter="123") == archive.search(order="A-2") == []
    assert [(line.order, line.runs) for line in archive.orders("a-", limit=2)] == [("A-60", 1), ("A-50", 1)]


def test_the_command_takes_a_part_only_when_told(passed):
    with Archive() as archive:
        archive.save(passed)
    for more, count in (((), 0), (("--partly",), 1)):
        assert len(json.loads(cli_here("runs", "list", "--meter", "0001", "--json", *more).stdout)["runs"]) == count


def running(archive):
    return [line["running"] for line in with_completeness(archive.database, archive.search())]


def test_a_run_is_listed_as_running_until_it_ends(passed):
    run = passed.changed(order="A-1")
    with Archive() as archive:
        keeper = Keeper(archive)
        keeper.keep(under_way(run, 1))
        assert running(archive) == running(archive) == [True]  # looking does not loosen the lock
        assert deciding_runs.of("A-1", archive).set_aside[run.meter.serial][0].reason == "running"
        for shown in (cli("runs", "list").stdout, cli("runs", "show", run.run).stdout):
            assert "RUNNING" in shown and "ABORTED" not in shown
        keeper.keep(run)
        assert running(archive) == [False]


def test_a_killed_run_is_aborted(local, passed):
    local.save(under_way(passed, 1))
    program = f"from calorig.archive.liveness import Sign; sign = Sign({passed.run!r}); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        before = running(local)
        process.kill()
    assert (before, running(local)) == ([True], [False])


def test_those_who_look_at_once_do_not_take_each_other_for_the_run():
    left_behind = liveness._path("run-1")
    left_behind.parent.mkdir(parents=True)
    left_behind.touch()
    with ThreadPoolExecutor(4) as pool:
        assert not any(pool.map(liveness.has_sign, ["run-1"] * 200))


@pytest.mark.parametrize(("minutes", "imported", "expected"), [(5, False, True), (90, False, False), (5, True, False)])
def test_a_run_on_another_pc_counts_as_running_while_it_is_written(minutes, imported, expected):
    written = datetime.datetime.now().astimezone() - datetime.timedelta(minutes=minutes)
    detail = {"account": f"not {journal.account()}", "imported": imported}
    assert liveness.is_running("run-1", written.isoformat(), detail) is expected
