"""The commands, as a new laboratory meets them."""

import csv
import shutil

from calorig.archive import Archive
from calorig.support import home
from tests.host.documents.paper import WAIVING, as_if_real, keep, make_key, simulated, words_of

TO = ["--approver", "Approver B", "--customer", "Example Heating", "--address", "2 Road", "--address", "Town"]


def test_the_demo_ends_with_a_report_and_leaves_the_archive_alone(command, monkeypatch, tmp_path):
    monkeypatch.setenv("CALORIG_ARCHIVE", str(tmp_path / "mine.sqlite"))
    assert command("demo").count("demo-report.pdf") == 1
    run = command("demo", "--json")
    assert run["run"] in words_of((home.folder() / "demo-report.pdf").read_bytes())
    assert sorted(path.name for path in tmp_path.rglob("*") if path.is_file()) == ["demo-report.pdf", "reserve"]


def test_from_no_settings_to_a_checked_certificate(command, monkeypatch, tmp_path):
    with Archive() as archive:
        archive.save(as_if_real(simulated(), run="first"))
    issue = ["certificate", "issue", "first", *TO, "-o"]
    assert "certificate setup" in command(*issue, "1.pdf", status=2)
    assert command("certificate", "setup", "--json")["lacks"] == ["name", "address", "traceability", "approvers"]
    settings = home.folder() / "laboratory.toml"
    settings.write_bytes(b"key = 'key.p12'\n" + WAIVING)
    assert "all that a certificate needs" in command("certificate", "setup")
    make_key(home.folder() / "key.p12", password="secret")
    assert "CALORIG_KEY_PASSWORD" in command(*issue, "1.pdf", status=2)
    monkeypatch.setenv("CALORIG_KEY_PASSWORD", "secret")
    assert "no folder" in command(*issue, "gone/1.pdf", status=2)
    assert "same file" in command(*issue, "1.pdf", "--dcc", "1.pdf", status=2)
    assert command(*issue, "1.pdf", "--dcc", "1.xml", "--ambient", "21,5 °C", "--json")["number"] == 1
    assert "21.5 °C" in words_of((tmp_path / "1.pdf").read_bytes())
    assert "so it is kept" in command(*issue, "1.pdf", status=2)
    assert "so it is kept" in command("report", "first", "-o", "1.pdf", status=2)
    assert "GOOD" in command("certificate", "check", "1.pdf")

    command("certificate", "copy", "1", "-o", "copy.pdf", "--dcc", "copy.xml")
    for kind in ("pdf", "xml"):
        assert (tmp_path / f"copy.{kind}").read_bytes() == (tmp_path / f"1.{kind}").read_bytes()
    assert "--amends 1" in command(*issue, "2.pdf", status=2)
    assert command(*issue, "2.pdf", "--amends", "1", "--reason", "The address", "--json")["number"] == 2
    assert command("certificate", "check", "1.pdf", "--json", status=1)["replaced_by"] == 2

    shutil.move(home.folder(), "elsewhere")  # as the customer, who has neither archive nor settings
    assert "NOT trusted" in command("certificate", "check", "2.pdf", status=1)
    assert "Not checked" in command("certificate", "check", "2.pdf", "--trust", "elsewhere/key.pem")
    assert not home.folder().exists()


def test_an_orders_documents(command, tmp_path):
    with Archive() as archive:
        archive.save(simulated())
        archive.save(simulated(faults=("open-t1",)))
    said = command("report", "--order", "A-1", "-o", "reports")
    assert "[2/2]" in said
    assert len(list((tmp_path / "reports").iterdir())) == 2
    done = command("certificate", "issue", "--order", "A-1", "--specimen", "-o", "s", "--dcc", "s", "--json")
    assert sorted(bool(each["file"]) for each in done["documents"]) == [False, True]
    assert sorted(path.suffix for path in (tmp_path / "s").iterdir()) == [".pdf", ".xml"]
    assert "have none: 10000001" in command("certificate", "issue", "--order", "A-1", "-o", "c", *TO, status=2)
    assert "no run of order" in command("report", "--order", "B", "-o", "reports", status=2)
    assert "either" in command("report", "-o", "x.pdf", status=2)


def test_an_order_from_its_list_to_its_verification_certificates(command, tmp_path):
    (tmp_path / "list.csv").write_text("Serial\n1\n2\n3\nTotal: 3\n")
    assert "Not taken as a meter: row 5" in command("orders", "load", "A-1", "list.csv")
    assert command("orders", "show", "A-1", "--json")["left"] == 3
    (home.folder() / "laboratory.toml").write_bytes(WAIVING)
    with Archive() as archive:
        for serial in "1129":
            keep(archive, serial)
    shown = command("orders", "show", "a-1", "--json")
    assert [shown[key] for key in ("passed", "failed", "left", "unlisted")] == [2, 0, 1, ["9"]]
    assert [each["run"] for each in shown["meters"]] == ["run-001", "run-002", None]
    assert "2 passed, 0 failed, 1 left" in command("orders", "show", "A-1")

    issue = ["certificate", "issue", "--order", "A-1", "--kind", "verification", *TO, "-o", "out"]
    assert "particulars lack: type approval" in command(*issue, status=2)
    entered = ["--type-approval", "T-1", "--year-of-marking", "2020", "--seals", "intact", "--condition", "good"]
    entered += ["--least-c", "2", "--most-c", "180", "--delta-max-k", "178", "--display-check", "Agrees"]
    said = command("certificate", "particulars", "--order", "A-1", *entered)
    assert " ".join(said.split()).count("A verification lacks nothing A dispute lacks place of installation") == 2
    assert "To be numbered: 2 certificates, 1 to 2." in command(*issue, "--dry-run")
    assert "Issued: 2 certificates, 1 to 2." in command(*issue)
    again = command(*issue, "--json")
    assert (again["issued"], again["untested"], again["meters_without"]) == ([], ["3"], [])
    assert "particulars for run run-001: type approval = T-1" in command("runs", "audit")
    for _ in range(2):
        command("orders", "summary", "A-1", "-o", "summary.pdf")


def test_a_list_and_the_export_say_that_a_run_is_partial(command, tmp_path):
    with Archive() as archive:
        keep(archive, "1")
        keep(archive, "2", gain_error_pct=0.8, points=(1,))
    assert command("runs", "list").count("PASS (partial)") == 1
    assert [each["complete"] for each in command("runs", "list", "--json")["runs"]] == [False, True]
    command("runs", "export", "-o", "runs.csv")
    rows = csv.reader((tmp_path / "runs.csv").read_text("utf-8-sig").splitlines())
    headings, first, *_, last = (row[:-5] for row in rows)  # without billing and certificates
    assert headings[-9:-4] == ["sha256", "manufacturer", "model", "type_no", "plan"]
    assert (first[2], first[-5:]) == ("pass", ["default", "guard-band", "3.0", "4", "True"])
    assert (last[2], last[-1]) == ("pass (partial)", "False")
