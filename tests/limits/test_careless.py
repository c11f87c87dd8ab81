"""Whatever a user does, the exit status tells the truth, and --json gives one document."""

import errno
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from calorig import lab
from calorig.archive import Archive
from calorig.cli import app, main
from tests.support import CALORIG

VERIFY = ["verify", "--unit", "sim", "--points", "3", "--yes", "--json"]
FIT = ["fit", "--example", "thermometer"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full and Linux's pipes")


@pytest.fixture
def calorig(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["calorig", *arguments, "--json"])
        with pytest.raises(SystemExit) as end:
            main()
        said = capsys.readouterr()
        return end.value.code, json.loads(said.out), said.err

    return call


def verbs(command, path=()):
    yield path
    for name, below in getattr(command, "commands", {}).items():
        yield from verbs(below, (*path, name))


def test_a_usage_error_of_any_verb_is_one_document(calorig):
    for verb in verbs(typer.main.get_command(app)):
        status, document, told = calorig(*verb, "--nonsense")
        assert (status, document["fault"]) == (2, "input") and "--nonsense" in document["error"] and "Usage" in told
    assert calorig("verify", "stray")[1]["verdict"] == "error"


@pytest.mark.parametrize("name", [".", "", "nowhere/x.svg", "x" * 300 + ".svg", "~nobody-0/x.svg"])
@pytest.mark.parametrize(
    "command", ["chart", "runs import", "meter replay", "verify --unit sim --plan", "fit --example thermometer --pdf"]
)
def test_a_name_that_is_no_file(calorig, command, name):
    status, document, told = calorig(*command.split(), name)
    assert (status, document["fault"]) == (2, "input") and "Traceback" not in told


def test_an_argument_in_another_encoding_is_refused_before_anything_is_done(calorig):
    status, document, _ = calorig(*VERIFY, "--operator", "M\udcfcller")
    assert status == 2 and "M?ller" in document["error"] and "UTF-8" in document["error"]
    assert calorig("runs", "list")[1] == {"runs": []}


@pytest.mark.parametrize(
    ("error", "status", "fault"),
    [
        (KeyboardInterrupt(), 130, "interrupted"),
        (MemoryError(), 3, "system"),
        (OSError(errno.ENOSPC, "No space left on device"), 3, "system"),
        (PermissionError(errno.EACCES, "Permission denied", "a.csv"), 2, "input"),
        (ZeroDivisionError(), 3, "internal"),
    ],
)
def test_no_mishap_looks_like_a_failed_meter(calorig, monkeypatch, error, status, fault):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(lab, "fit", fail)
    ended, document, told = calorig(*FIT)
    assert (ended, document["fault"], "Traceback" in told) == (status, fault, fault == "internal")


@pytest.mark.parametrize("typed", [None, b"", b"\xff\xfe\n"])
def test_without_a_yes_nothing_is_run(calorig, monkeypatch, typed):
    monkeypatch.setattr(sys, "stdin", typed if typed is None else io.TextIOWrapper(io.BytesIO(typed), "utf-8"))
    status, document, told = calorig("verify", "--unit", "sim")
    assert status in (2, 130) and document["verdict"] != "pass" and "Traceback" not in told


@on_linux
def test_a_run_outlives_closed_pipes():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*CALORIG, *VERIFY], stdin=subprocess.DEVNULL, stdout=writer, stderr=writer, timeout=200)
    os.close(writer)
    with Archive() as archive:
        assert (done.returncode, [run["verdict"] for run in archive.search()]) == (0, ["pass"])


@on_linux
def test_a_file_on_a_full_disk_is_no_bad_input(calorig):
    Path("full.svg").symlink_to("/dev/full")
    status, document, _ = calorig(*FIT, "--plot", "full.svg")
    assert status == 3 and "disk is full" in document["error"]


@on_linux
def test_a_full_disk_is_told_in_an_ascii_locale():
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*CALORIG, *FIT], stdout=full, stderr=subprocess.PIPE, text=True, env=ascii_only)
    assert done.returncode == 3 and "No space" in done.stderr and "Traceback" not in done.stderr
