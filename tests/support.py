"""What tests in several folders need."""

import ast
import io
import json
import os
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from calorig.dialogue import Operator, Progress
from calorig.domain import profile as profiles
from calorig.domain.recompute import recompute
from calorig.domain.records import Run
from calorig.run.job import Job
from calorig.run.runner import Runner
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.unit import Unit

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "tests" / "samples"
CALORIG = [sys.executable, "-m", "calorig"]


def need(thing, why):
    """Skip without it; in CI, fail."""
    if not thing:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(why)
    return thing


def other_projects_frames(name):
    path = ROOT.parent / "shared" / "frames" / name
    if not path.exists():
        pytest.skip("other projects' frames are not beside this checkout")
    return json.loads(path.read_text(encoding="utf-8"))["frames"]


def make_rig(mode="pulses", faults=(), seed=1, unit=None, **meter):
    return Rig(Scenario.parse({"seed": seed, "faults": faults, "unit": unit or {}, "meter": meter}, "test"), mode)


def attach(rig, patch):
    """Have it found as a real unit is, with its optical head on COM5. It keeps its state between commands."""
    patch.setattr("calorig.connect.discovery.port_of", lambda name: "COM4")
    patch.setattr("calorig.connect.SerialPort", {"COM4": rig.usb, "COM5": rig.optical_head}.__getitem__)


def run_on(rig, console=None, profile=None, optical=False, **job):
    unit = Unit(rig.usb)
    line = rig.optical_head if optical else unit.meter_line
    profile = profiles.load(profile) if isinstance(profile, str | Path) else profile or rig.profile()
    return Runner(unit, line, profile, Job.parse({"yes": True} | job, "test"), console or Operator()).verify()


def checked(rig, *arguments, **job):
    """A run, which must also be what its own JSON recomputes to."""
    run = run_on(rig, *arguments, **job)
    assert recompute(Run.model_validate_json(run.model_dump_json())).document() == run.document()
    return run


def doses_of(run, *roles):
    """Of the series with these roles, or of all."""
    return [dose for series in run.series if series.role in roles or not roles for dose in series.doses]


def codes(run):
    return [note.code for note in run.coded_notes]


class Script(Operator):
    """Keeps what it is shown, answers from a table, and does `action` once at a step of a point.

    With `series=2`, that is in the point's second series: the first is the probe at the least ΔΘ, and the early dose
    at the greatest.
    """

    def __init__(self, at=None, action=None, series=1, **answers):
        self.at, self.action, self.answers = at, action, answers
        self.series_left, self.step = series, None
        self.events, self.questions, self.abort = [], [], False

    def show(self, event):
        self.events.append(event)
        if isinstance(event, Progress) and self.at and (event.point, event.step) != self.step:
            self.step = event.point, event.step
            self.series_left -= self.step == (self.at[0], "settle")
            if self.step == self.at and self.series_left <= 0:
                self.at = None
                self.action(self)

    def ask(self, question):
        self.questions.append(question)
        return self.answers.get(question.key)

    def aborted(self):
        return self.abort

    def seen(self, kind):
        return [event for event in self.events if isinstance(event, kind)]


def cli(*arguments, typed="", **environment):
    done = subprocess.run(
        [*CALORIG, *map(str, arguments)],
        input=typed,
        capture_output=True,
        encoding="utf-8",
        env=os.environ | environment,
        timeout=240,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def cli_here(*arguments, typed="", **environment):
    """As `cli`, but in this process, which saves a second of imports."""
    from calorig.cli import main

    words, out, err = ["calorig", *map(str, arguments)], io.StringIO(), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(out), redirect_stderr(err):
        patch.setattr(sys, "argv", words)
        patch.setattr(sys, "stdin", io.StringIO(typed))
        for name, value in environment.items():
            patch.setenv(name, value)
        with pytest.raises(SystemExit) as ended:
            main()
    return subprocess.CompletedProcess(words, ended.value.code, out.getvalue(), err.getvalue())


@contextmanager
def served(*arguments):
    """`calorig sim` in another process: the unit's port and the optical head's."""
    command = [*CALORIG, "sim", *map(str, arguments)]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip(), process.stdout.readline().strip()
        finally:
            process.kill()


def start_micropython(path, script, *code):
    folders = [ROOT / "tests" / "on_micropython", *code]
    return subprocess.Popen(
        [path, str(folders[0] / script)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"MICROPYPATH": ":".join(map(str, folders))},
    )


class MicroPython:
    """Calls the functions of on_micropython/cases.py in one long-lived interpreter."""

    def __init__(self, path):
        self._process = start_micropython(path, "cases.py", ROOT / "shared", ROOT / "firmware")

    def call(self, name, *arguments):
        self._process.stdin.write(ascii((name, arguments)).encode() + b"\n")
        self._process.stdin.flush()
        return ast.literal_eval(self._process.stdout.readline().decode())

    def close(self):
        self._process.communicate()
