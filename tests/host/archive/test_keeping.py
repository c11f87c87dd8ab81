"""Whole runs and commands, with the archive behind them."""

import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import calorig
from calorig import BenchError, InputError, api, connect
from calorig.archive import Archive
from calorig.archive.importing import Merged, import_file
from calorig.cli import runs
from calorig.support import home
from tests.host.archive.helpers import fill, ids, problems, sql
from tests.support import ROOT, Script, cli


def scenario(tmp_path, text):
    (tmp_path / "scenario.toml").write_text(text)
    return f"sim:{tmp_path / 'scenario.toml'}"


def command(*arguments):
    return CliRunner().invoke(runs.app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("meter.gain_error_pct = 3", "fail"),
        ('faults = ["open-t1"]', "error"),
        ('faults = ["lost-pulses"]', "error"),
        ('faults = ["silent-meter"]', "error"),
        ('faults = ["blank-eeprom"]', "error"),
    ],
)
def test_every_end_is_kept_unasked_and_recomputes(tmp_path, text, verdict):
    run = calorig.verify(scenario(tmp_path, text))
    with Archive() as archive:
        assert (archive.get(run.run), run.verdict) == (run, verdict)
        assert not problems(archive)


def test_an_abort_is_kept(name):
    console = Script((2, "settle"), lambda script: setattr(script, "abort", True))
    run = calorig.verify("sim", console=console, yes=True, archive=name)
    with Archive(name) as archive:
        assert ids(archive, meter="10000001", verdict="aborted") == [run.run]
        assert archive.stored(run.run).kind == "run"
        assert not problems(archive)


def test_a_killed_process_leaves_its_readings_and_never_loaded_alembic():
    code = (
        "import calorig, os, sys; from tests.support import Script;"
        "kill = lambda _: os._exit(9 + ('alembic' in sys.modules));"
        "calorig.verify('sim', yes=True, console=Script((1, 'settle'), kill, series=2))"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 9
    with Archive() as archive:
        run = archive.get(*ids(archive, meter="10000001", verdict="aborted"))
        assert [(point.verdict, bool(point.raw.stop)) for point in run.points] == [("pass", True)]
        assert not problems(archive)


def test_no_run_starts_without_its_archive(local, tmp_path):
    console = Script()
    (tmp_path / "file").touch()
    with pytest.raises(BenchError, match="cannot be used"):
        calorig.verify("sim", console=console, yes=True, archive=tmp_path / "file" / "archive")
    assert console.events == []
    sql(local, "CREATE TRIGGER no_room BEFORE INSERT ON records BEGIN SELECT RAISE(FAIL, 'disk is full');END")
    run = calorig.verify("sim", console=console, yes=True, archive=local.name)
    assert (run.verdict, run.fault, run.points) == ("error", "archive", ())


@pytest.mark.parametrize("mended", [False, True])
def test_a_run_outlives_its_archive(archive, name, mended):
    def mend(_=None):
        sql(archive, "ALTER TABLE away RENAME TO records")

    def fail(script):
        sql(archive, "ALTER TABLE records RENAME TO away")
        if mended:
            script.at, script.action = (5, "settle"), mend

    def verify():
        return calorig.verify("sim", console=Script((1, "settle"), fail, series=2), yes=True, archive=name)

    if mended:
        run = verify()
        assert list((home.folder() / "unsaved").iterdir()) == []
    else:
        with pytest.raises(BenchError, match="calorig runs import") as caught:
            verify()
        run, (file,) = caught.value.run, (home.folder() / "unsaved").iterdir()
        assert str(file) in str(caught.value)
        mend()
        assert [point.point for point in archive.get(run.run).points] == [3]
        assert [import_file(archive, file) for _ in range(2)] == [Merged(completed=1), Merged(known=1)]
    assert (archive.get(run.run), run.verdict) == (run, "pass")
    assert not problems(archive)


def test_changed_settings_and_refused_attempts_are_audited(local):
    with connect.open_unit("sim") as unit:
        old = unit.calibration()
        new = old.changed(room_c=21.0004)
        with pytest.raises(BenchError, match="not the unit's password"):
            api.change_settings(unit, local, "a guess", new, who="Operator B")
        api.change_settings(unit, local, "calorig", new, new_password="never shown", who="Operator A")
        assert local.calibration_copy(old.serial, simulated=True) == unit.calibration() != new
    shown = command("audit", old.serial, "--archive", local.name).stdout
    assert f"Operator B: unit {old.serial}, settings refused (wrong password)" in shown
    assert f"Operator A: unit {old.serial}, settings changed (simulated)\n    room_c: 23.0 -> 21.0\n" in shown
    assert "never shown" not in command("audit", "--json", "--archive", local.name).stdout


def test_show_prints_what_verify_printed():
    printed = cli("verify", "--unit", "sim", "--yes", "--json", "--operator", "Ærø Жук").stdout
    (line,) = json.loads(command("list", "--meter", "10000001", "--json").stdout)["runs"]
    assert command("show", line["run"], "--json").stdout == printed


def test_the_verbs(passed, tmp_path):
    with Archive() as archive:
        fill(archive, passed)
        other = ("--archive", tmp_path / "other")
        assert json.loads(command("list", "--json", *other).stdout) == {"runs": []}
        with pytest.raises(InputError, match="no archive"):
            command("check", *other)
        assert "on-site, no legal force, simulated" in command("list").stdout
        assert "no legal force" in command("show", "U1-7").stdout
        assert "1, replaced by 2" in command("show", "001").stdout
        assert "Approver B: certificate 2 for run run-001, amending 1 (Wrong customer)" in command("audit").stdout
        command("export", "-o", tmp_path / "runs.JSON")
        assert command("import", tmp_path / "runs.JSON", *other).stdout.startswith("5 added")
        command("backup", "-o", tmp_path / "backup")
        assert "Restored" in command("restore", tmp_path / "backup", "--archive", tmp_path / "third").stdout
        assert command("check").exit_code == 0
        sql(archive, "DELETE FROM records WHERE id = 'run-002'")
    result = command("check", "--json")
    assert (result.exit_code, json.loads(result.stdout)["ok"]) == (1, False)


def test_damage_is_a_message_and_no_traceback(local, passed):
    fill(local, passed)
    sql(local, "UPDATE records SET summary = '{}'; UPDATE journal SET detail = '{}' WHERE kind = 'calibration'")
    for verb in ("list", "audit"):
        with pytest.raises(BenchError, match="not as it was stored"):
            command(verb, "--archive", local.name)
