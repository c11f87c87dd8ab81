"""What the first release stored must open whole in every later one. Never make these samples anew."""

import json
import shutil

from calorig.archive import Archive
from calorig.archive.importing import Merged, import_file
from calorig.archive.integrity import check
from tests.host.archive.helpers import pdf
from tests.support import SAMPLES

EXPORT = SAMPLES / "runs-1.json"


def test_an_archive_of_revision_0001(tmp_path):
    with Archive(shutil.copy(SAMPLES / "archive-0001.sqlite", tmp_path)) as archive:
        found = check(archive)
        assert (found.problems, found.runs, found.site_results, found.certificates) == ([], 3, 1, 1)
        for entry in json.loads(EXPORT.read_text())["runs"]:
            assert archive.stored(entry["run"]).document == entry["record"]
        assert archive.certificate(1).pdf == pdf(1)
        assert archive.get(archive.certificate(1).run).verdict == "pass"
        assert archive.calibration_copy("SIM-0001", simulated=True).room_c == 22


def test_an_export_of_format_1(local):
    assert import_file(local, EXPORT) == Merged(added=4)
    assert sorted(line["verdict"] for line in local.search()) == ["error", "fail", "pass", "pass"]


def test_an_export_of_evaluation_3(local):
    assert import_file(local, SAMPLES / "evaluation-3.json") == Merged(added=4)
    runs = [local.get(line["run"]) for line in local.search()]
    found = {(run.verdict, run.complete, *(one.verdict for one in run.billing)) for run in runs}
    assert found == {("fail", True, "fail"), ("pass", True), ("pass", False), ("error", False)}
