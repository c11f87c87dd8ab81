"""An archive that calorig 0.1.0 made, and what that release printed of it. Never make these samples anew."""

import ast
import gzip
import json
import re
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from calorig.archive import Archive
from calorig.archive.check import check, disagreement
from calorig.archive.export import export
from calorig.archive.importing import Merged, import_file
from calorig.cli import runs as verbs
from calorig.documents import checking, signature
from calorig.domain import evaluation_1
from calorig.domain.recompute import LATEST, recompute
from calorig.domain.records import Run
from calorig.support.errors import InputError
from tests.documents.paper import issuer, poppler
from tests.support import SAMPLES

FOLDER = SAMPLES / "evaluation-1"
PRINTED = json.loads(gzip.decompress((FOLDER / "printed.json.gz").read_bytes()))
RUNS = [name for name, printed in PRINTED["runs"].items() if "report" in printed]


def record(name):
    return json.loads(json.dumps(PRINTED["runs"][name]["json"]))


@pytest.fixture
def old(tmp_path):
    with Archive(shutil.copy(FOLDER / "archive.sqlite", tmp_path)) as archive:
        yield archive


def printed(archive, *arguments):
    done = CliRunner().invoke(verbs.app, [*arguments, "--archive", archive.name], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def keys_of(then, now):
    """`now` without the keys that were added since."""
    if isinstance(then, dict):
        return {key: keys_of(value, now[key]) for key, value in then.items()}
    if isinstance(then, list):
        return [keys_of(*pair) for pair in zip(then, now, strict=True)]
    return now


def test_it_checks_up_to_its_seal(old):
    found = check(old, PRINTED["seal"])
    assert (found.problems, found.runs, found.site_results, found.certificates) == ([], 32, 1, 2)


def test_it_prints_the_same_json(old):
    listed = json.loads(PRINTED["list"])
    assert keys_of(listed, json.loads(printed(old, "list", "--json"))) == listed
    for name, then in PRINTED["runs"].items():
        assert json.loads(printed(old, "show", name, "--json")) == then["json"]
        assert old.stored(name).sha256 in "".join(printed(old, "show", name).split())
    for name in RUNS:
        assert keys_of(record(name), old.get(name).document()) == record(name)
        assert old.get(name).evaluation == 1


@pytest.mark.parametrize("name", RUNS)
def test_a_report_has_the_same_figures_and_verdict(name):
    def rows_and_marks(text):
        rows = [line.split() for line in text.splitlines() if re.match(r" *\d+ (heat|cooling) ", line)]
        return rows, set(re.findall(r"PASSED|FAILED|INCOMPLETE|NO VERDICT|NOT RELIABLE|SIMULATED", text))

    run = Run.parse(record(name), name)
    now = rows_and_marks(poppler("pdftotext", issuer().report(run).pdf, "-layout"))
    assert now == rows_and_marks(PRINTED["runs"][name]["report"])
    assert len(now[0]) >= len(run.points)
    assert ("PASSED" in now[1]) == (run.verdict == "pass")


def test_it_exports_and_imports_byte_for_byte(old, local, tmp_path):
    assert import_file(old, FOLDER / "export.json") == Merged(known=33)
    assert import_file(local, FOLDER / "export.json") == Merged(added=33)
    assert check(local).problems == []
    for archive in (old, local):
        export(archive, tmp_path / "again.json", "json")
        assert (tmp_path / "again.json").read_text("utf-8") == (FOLDER / "export.json").read_text("utf-8")
    export(old, tmp_path / "again.csv", "csv")
    then, now = (path.read_text("utf-8").splitlines() for path in (FOLDER / "export.csv", tmp_path / "again.csv"))
    assert [line for line, longer in zip(then, now, strict=True) if not longer.startswith(f"{line},")] == []


def test_saving_a_run_again_changes_nothing(old):
    old.save(old.get("legal"))
    assert check(old).seal == PRINTED["seal"]


def test_its_certificates_verify_and_can_be_amended(old):
    trusted = signature.certificates([FOLDER / "issuer.pem"])
    found = [checking.check(old.certificate(number).pdf, old, trusted) for number in (1, 2)]
    assert [(each.verdict, each.signature) for each in found] == [("replaced", "intact"), ("good", "intact")]
    assert issuer().certificate(old, "certified", "Approver B", amends=2, reason="The name").number == 3


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("pulses-fail", "verdict", "pass"),
        ("pulses-fail", "points.1.verdict", "pass"),
        ("pulses-pass", "points.0.error_pct", 0.01),
        ("pulses-pass", "points.0.budget.noise", 0.0),
        ("pulses-pass", "points.0.raw.stop.heat_fine.0", 1),
        ("pulses-pass", "points.0.raw.feed.volume_ul", 10**9),
        ("pulses-pass", "unit.calibration.points.0.r1_ohm", 585.0),
        ("pulses-pass", "profile.delta_min_k", 2.0),
        ("pulses-pass", "plan.in_service", True),
        ("two-wires", "meter.wires", 4),
        ("rule-guard-band", "rule", "simple"),
        ("rule-simple", "points.0.statement", "pass"),
        ("repeats-fail", "points.0.repeats.1.verdict", "pass"),
        ("contact", "points.0.raw.offset", None),
        ("open-t1", "points.0.error_pct", 0.0),
        ("silent-meter", "verdict", "pass"),
    ],
)
def test_an_edited_record_is_caught(name, path, value):
    document = part = record(name)
    *way, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in way:
        part = part[key]
    assert disagreement(document) is None
    part[last] = value
    assert "but its readings give" in disagreement(document)


def test_newer_rules_are_refused_by_name():
    with pytest.raises(InputError, match=f"version {LATEST + 1} of the rules.*Update calorig"):
        disagreement(record("legal") | {"evaluation": LATEST + 1, "a_later_key": 1})
    with pytest.raises(InputError, match="Update calorig"):
        recompute(Run.parse(record("legal") | {"evaluation": LATEST + 1}, "test"))


def test_the_frozen_rules_share_only_physics_with_todays():
    imported = set()
    for path in Path(evaluation_1.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                imported |= {f"{node.module}.{name.name}" for name in node.names}
            elif isinstance(node, ast.Import):
                imported |= {name.name for name in node.names}
    ours = {name for name in imported if name.startswith("calorig") and ".evaluation_1." not in name}
    assert {".".join(name.split(".")[:2]) for name in ours} == {
        f"calorig_core.{name}" for name in ("fixed", "heat", "sensor")
    }
