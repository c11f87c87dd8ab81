"""Simulated runs that version 2 of the rules judged, each named by its comment. Never make this sample anew."""

from calorig.archive import Archive
from calorig.archive.check import disagreement
from calorig.archive.importing import Merged, import_file
from tests.support import SAMPLES


def test_each_run_imports_keeps_its_verdict_and_recomputes(tmp_path):
    with Archive(tmp_path / "archive.sqlite") as archive:
        assert import_file(archive, SAMPLES / "evaluation-2.json") == Merged(added=17)
        runs = [archive.get(row["run"]) for row in archive.search()]
    assert [run.comment for run in runs if run.evaluation != 2 or disagreement(run.document())] == []
    assert {run.comment: run.fault or run.verdict for run in runs if run.verdict != "pass"} == {
        "fail-confirmed": "fail",
        "repeated": "fail",
        "unsteady": "unsteady",
        "noise-raised": "contact",
        "billing-off": "registers-disagree",
    }
