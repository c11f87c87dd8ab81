"""What a release has stored opens whole, with its verdicts and figures. Keys may be added, and words may change."""

import csv
import json
import re
import shutil

import pytest

import calorig
from calorig.archive import Archive
from calorig.archive.export import export
from calorig.archive.importing import Merged, import_file
from calorig.archive.integrity import check, disagreement
from calorig.archive.journal import sha256, to_text
from calorig.documents import authenticity, signature
from calorig.documents.issuing import RefusedError
from calorig.domain import profile as profiles
from calorig.domain.recompute import LATEST, recompute, with_calibration
from calorig.domain.records import Run
from calorig.support.errors import InputError
from calorig.unit import Unit
from calorig.upkeep.onsite import log
from calorig.upkeep.onsite.card import Card
from calorig.upkeep.onsite.profile import stored as stored_profile
from tests.host.archive.released import edited, folder, keys_of, names, printed_by, record
from tests.host.documents.paper import issuer, poppler, words_of
from tests.support import SAMPLES, cli_here, make_rig

COUNTS = {1: (32, 1, 2), 2: (37, 2, 4)}  # runs, on-site results and certificates
each_release = pytest.mark.parametrize("version", COUNTS)


def kind_of_check(version):
    return "recomputed" if version == LATEST else "consistency"


def checked(version, count):
    return {"recomputed": 0, "consistency": 0} | {kind_of_check(version): count}


@pytest.fixture
def old(version, tmp_path):
    with Archive(shutil.copy(folder(version) / "archive.sqlite", tmp_path / "old.sqlite")) as archive:
        yield archive


def said(archive, *arguments):
    done = cli_here(*arguments, "--archive", archive.name)
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_still_says(archive, then, *arguments):
    assert keys_of(then, json.loads(said(archive, *arguments, "--json"))) == then


@each_release
def test_it_checks_up_to_its_seal_and_says_how(old, version):
    found = json.loads(said(old, "runs", "check", "--json", "--seal", printed_by(version)["seal"]))
    assert (found["runs"], found["site_results"], found["certificates"]) == COUNTS[version]
    assert found["checked"] == checked(version, found["runs"])
    assert (f"consistency only: {found['runs']}." in said(old, "runs", "check")) == (version < LATEST)


@each_release
def test_it_is_listed_and_shown(old, version):
    assert_still_says(old, json.loads(printed_by(version)["list"]), "runs", "list")
    for name, then in printed_by(version)["runs"].items():
        assert json.loads(said(old, "runs", "show", name, "--json")) == then["json"]
        shown = said(old, "runs", "show", name)
        assert old.stored(name).sha256 in "".join(shown.split())
        errors = [point["error_pct"] for point in then["json"]["points"] if "report" in then]
        assert [error for error in errors if error and f"{abs(error):.3f}" not in shown] == []
    for name in names(version):
        assert keys_of(record(version, name), old.get(name).document()) == record(version, name)
        assert old.get(name).evaluation == version


@pytest.mark.parametrize(("version", "name"), [(version, name) for version in COUNTS for name in names(version)])
def test_a_report_has_the_same_figures_and_verdict(version, name):
    def rows_and_marks(text):
        rows = [line.split() for line in text.splitlines() if re.match(r" *\d+ +(heat|cooling) ", line)]
        return rows, set(re.findall(r"PASSED|FAILED|INCOMPLETE|NO VERDICT|NOT RELIABLE|SIMULATED", text))

    run = Run.parse(record(version, name), name)
    text = poppler("pdftotext", issuer().report(run).pdf, "-layout")
    now = rows_and_marks(text)
    assert now == rows_and_marks(printed_by(version)["runs"][name]["report"])
    assert len(now[0]) >= len(run.points)
    assert ("PASSED" in now[1]) == (run.verdict == "pass")
    assert ("checked for consistency" in " ".join(text.split())) == (version < LATEST)


@each_release
def test_it_exports_and_imports_with_the_same_hashes(old, version, local, tmp_path):
    file, (runs, site_results, _) = folder(version) / "export.json", COUNTS[version]
    assert import_file(old, file) == Merged(known=runs + site_results)
    merged = json.loads(said(local, "runs", "import", file, "--json"))
    assert (merged["added"], merged["checked"]) == (runs + site_results, checked(version, runs))
    assert ("consistency only" in said(local, "runs", "import", file)) == (version < LATEST)
    assert check(local).problems == []
    then = json.loads(file.read_bytes())
    for archive in (old, local):
        export(archive, tmp_path / "again.json", "json")
        now = json.loads((tmp_path / "again.json").read_bytes())
        assert sum(len(each.pop("certificates", ())) for each in now["runs"]) == COUNTS[version][2] * (archive is old)
        assert (now["runs"], now.get("entries", [])) == (then["runs"], then.get("entries", []))
    export(old, tmp_path / "again.csv", "csv")
    paths = folder(version) / "export.csv", tmp_path / "again.csv"
    then, now = (list(csv.DictReader(path.read_text("utf-8-sig").splitlines())) for path in paths)
    assert keys_of(then, now) == then


@each_release
def test_saving_a_run_again_changes_nothing(old, version):
    old.save(old.get("legal"))
    assert check(old).seal == printed_by(version)["seal"]


@pytest.mark.parametrize(
    ("version", "verdicts", "run"),
    [(1, ["replaced", "good"], "certified"), (2, ["replaced", "good", "good", "good"], "order-fail")],
)
def test_its_certificates_verify_and_can_be_amended(old, version, verdicts, run):
    trusted = signature.certificates([folder(version) / "issuer.pem"])
    found = [authenticity.check(old.certificate(number + 1).pdf, old, trusted) for number in range(len(verdicts))]
    assert [(each.verdict, each.signature, each.trusted) for each in found] == [(v, "intact", True) for v in verdicts]
    assert issuer().certificate(old, run, "Approver B", amends=2, reason="The name").number == len(verdicts) + 1


@pytest.mark.parametrize("version", [2])
def test_its_order_checks_and_particulars_stand_and_a_run_can_still_be_certified(old, version, tmp_path):
    (lists := tmp_path / "home" / "orders").mkdir(parents=True)
    shutil.copy(folder(version) / "order-list.json", lists / "2fcd2a8e.json")
    then = printed_by(version)
    assert_still_says(old, then["audit"], "runs", "audit")
    assert_still_says(old, then["order"], "orders", "show", "B-4")
    assert_still_says(old, then["checks"], "runs", "checks")
    assert_still_says(old, then["particulars"], "certificate", "particulars", "order-pass")
    said(old, "orders", "summary", "B-4", "-o", tmp_path / "summary.pdf")
    for verb in (["report"], ["certificate", "issue", "--specimen"]):
        assert_still_says(old, {"check": kind_of_check(version)}, *verb, "order-pass", "-o", tmp_path / "one.pdf")
    issued = issuer().certificate(old, "order-uncertified", "Approver B")
    assert (issued.number, "PASSED" in words_of(issued.pdf)) == (5, True)


def test_more_runs_of_the_second_release_import_with_their_verdicts(local):
    assert import_file(local, SAMPLES / "evaluation-2.json") == Merged(added=17)
    runs = [local.get(row["run"]) for row in local.search()]
    assert {run.comment: run.fault or run.verdict for run in runs if run.verdict != "pass"} == {
        "fail-confirmed": "fail",
        "repeated": "fail",
        "unsteady": "unsteady",
        "noise-raised": "contact",
        "billing-off": "registers-disagree",
    }


def test_a_learnt_profile_loads_and_verifies_a_meter():
    path = folder(2) / "learnt.toml"
    learnt = profiles.load(path)
    assert (learnt.timing, learnt.integration_s, learnt.settle_s, learnt.noise_k) == ("measured", 2, 8, 0.0016)
    run = calorig.verify("sim", profile=path, points=[3])
    assert (run.verdict, run.timing) == ("pass", "measured")


def test_an_eeprom_gives_its_calibration_profile_and_log():
    rig, then = make_rig(), printed_by(2)["unit"]
    for name, pages in json.loads((folder(2) / "eeprom.json").read_bytes()).items():
        memory = getattr(rig.world, f"{name}_eeprom").memory
        memory[:] = b"\xff" * len(memory)
        for address, data in pages.items():
            memory[int(address, 16) : int(address, 16) + 64] = bytes.fromhex(data)
    unit = Unit(rig.usb)
    assert keys_of(then["calibration"], unit.calibration().model_dump(mode="json")) == then["calibration"]
    assert keys_of(then["log"], log.fetch(unit).entries) == then["log"]
    card = json.loads(json.dumps(Card(unit.calibration(), stored_profile(unit), True).document()))
    assert keys_of(then["card"]["points"], card["points"]) == then["card"]["points"]


@pytest.mark.parametrize(("version", "name"), [(1, "pulses-fail"), (2, "order-fail"), (2, "rounds-fail")])
def test_a_forged_pass_is_caught_although_its_hashes_are_remade(version, name, local, tmp_path):
    forged = record(version, name)
    verdicts = {f"points.{place}.verdict": "pass" for place in range(len(forged["points"]))}
    edited(forged, verdicts | {"verdict": "pass"})
    entry = {"run": name, "kind": "run", "sha256": sha256(to_text(forged)), "record": forged}
    (tmp_path / "forged.json").write_text(json.dumps({"format": 1, "runs": [entry]}))
    failing = "does not recompute" if version == LATEST else "is not consistent"
    (reason,) = import_file(local, tmp_path / "forged.json").reasons
    assert failing in reason
    local.save(run := Run.parse(forged, name))
    (problem,) = check(local).problems
    assert problem.startswith(f"Record {name} {failing}")
    assert "NOT RELIABLE" in words_of(issuer().report(run).pdf)
    with pytest.raises(RefusedError, match="do not follow from its readings"):
        issuer().certificate(local, name, "Approver B")


@pytest.mark.parametrize(("version", "name"), [(1, "pulses-pass"), (2, "order-pass")])
def test_a_drift_of_the_unit_is_held_against_its_runs(version, name):
    run = Run.parse(record(version, name), name)
    used = run.unit.calibration
    first, *others = used.points
    assert with_calibration(run, used).verdict == "pass"
    again = with_calibration(run, used.changed(points=(first.changed(r1_ohm=first.r1_ohm + 0.2), *others)))
    assert [point.verdict for point in again.points[:2]] == [again.verdict, "pass"] == ["fail", "pass"]
    # 0.2 Ω are 0.104 K on a Pt500 there.
    delta_k = run.points[0].t1_c - run.points[0].t2_c
    assert again.points[0].error_pct - run.points[0].error_pct == pytest.approx(-10.4 / (delta_k + 0.104), rel=0.03)


def test_other_rules_than_todays_are_not_applied():
    with pytest.raises(InputError, match=f"version {LATEST + 1} of the rules.*Update calorig"):
        disagreement(record(1, "legal") | {"evaluation": LATEST + 1, "a_later_key": 1})
    with pytest.raises(InputError, match="Update calorig"):
        recompute(Run.parse(record(1, "legal") | {"evaluation": LATEST + 1}, "test"))
    with pytest.raises(InputError, match="version 1 of the rules"):
        recompute(Run.parse(record(1, "legal"), "test"))
