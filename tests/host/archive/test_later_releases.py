"""A later release has more fields, other defaults and tighter checks. What is stored must not mind."""

import os
import subprocess
import sys

import pytest

from calorig.domain.plans import Plan
from calorig.domain.records import Run
from tests.host.archive.released import folder, record
from tests.support import ROOT, SAMPLES

# In a process of its own, since it changes the models as they are defined.
LATER = """
import json, shutil, sys
from pathlib import Path
from typing import Annotated, Literal
from pydantic import Field, model_validator
from calorig.support.model import Model, between

TIGHTER = {
    "Profile": {"digits": Annotated[int, between(9, 20)], "name": Annotated[str, Field(max_length=2)]},
    "Plan": {"rule": Literal["guard-band"], "emf_uv": Annotated[float, Field(ge=2)]},
    "CalibrationPoint": {"uncertainty_pct": Annotated[float, between(50, 100)]},
}
GROWING = "Run PointResult Repeat RawReadings Feed Offset MeterFacts UnitFacts"
GROWING += " Profile Plan Calibration CalibrationPoint"
define = type(Model).__new__

def refuse(self):
    raise ValueError("A new consistency check fails.")

def later(meta, name, bases, space, **more):
    if name in GROWING.split() and Model in bases:
        space["__annotations__"] |= {"added": float} | TIGHTER.get(name, {})
        space["added"] = 1.5
        if name in ("Profile", "Calibration"):
            space["refuse"] = model_validator(mode="after")(refuse)
    return define(meta, name, bases, space, **more)

type(Model).__new__ = later

from calorig.archive import Archive
from calorig.archive.integrity import check, disagreement
from calorig.archive.export import export
from calorig.archive.importing import Merged, import_file
from calorig.domain import evaluation, profile
from calorig.meters import replay
from calorig.support.errors import InputError

evaluation.recompute = None  # today's rules are not asked
folder, samples = map(Path, sys.argv[1:])
try:
    profile.load("multical-803")
    sys.exit("The checks were not tightened.")
except InputError:
    pass
with Archive(shutil.copy(folder / "archive.sqlite", "old.sqlite")) as old, Archive("new.sqlite") as new:
    assert check(old).problems == []
    assert import_file(new, folder / "export.json") == Merged(added=33)
    export(new, Path("again.json"), "json")
    then, now = (json.loads(path.read_bytes())["runs"] for path in (folder / "export.json", Path("again.json")))
    assert now == then
    run = old.get("rule-simple")
    assert (run.points[0].raw.feed.added, run.plan.rule, run.profile.digits) == (1.5, "simple", 7)
    assert old.calibration_copy("SIM-0001", simulated=True).added == 1.5
    document = run.document()
    assert disagreement(document) is None
for trace in (samples / "traces").iterdir():
    calls, _ = replay.replay(trace)
    assert calls and all(call.agrees for call in calls)
"""


def test_old_records_and_traces_outlive_new_fields_and_tighter_checks(tmp_path):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(str(ROOT / name) for name in ("host", "shared"))}
    command = [sys.executable, "-c", LATER, folder(1), SAMPLES]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("change", [{"digits": "many"}, {"digts": 7}, {"noise_k": float("nan")}, {"name": None}])
def test_a_copy_must_still_have_the_right_keys_and_types(change):
    document = record(1, "legal")
    with pytest.raises(ValueError, match=f"profile.{next(iter(change))}"):
        Run.model_validate(document | {"profile": document["profile"] | change})


@pytest.mark.parametrize("change", [{"rules": "simple"}, {"rule": "lenient"}, {"emf_uv": -1}, {"in_service": None}])
def test_changed_refuses_an_unknown_field_or_value(change):
    with pytest.raises(ValueError, match=f"Plan.*{next(iter(change))}"):
        Plan().changed(**change)
