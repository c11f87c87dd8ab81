import json
import shutil

import openpyxl
import pytest

from calorig.documents import approvers
from calorig.orders import book, lists
from calorig.support.errors import InputError
from tests.support import SAMPLES, cli

SECRET = "a long credential"


def test_a_credential_is_set_by_command_and_kept_only_as_a_salted_hash(example_laboratory):
    assert cli("certificate", "credential", "b, approver", CALORIG_CREDENTIAL=SECRET).returncode == 0
    approvers.set_credential(example_laboratory, "Operator A", SECRET)
    text = approvers.path().read_text()
    assert SECRET not in text and len({each["hash"] for each in json.loads(text)["approvers"]}) == 2
    assert [json.loads(text)["approvers"][0][cost] for cost in "nrp"] == [2**15, 8, 3]  # one of OWASP's minimums
    assert approvers.check(example_laboratory, "Approver B", SECRET).role == "Head of laboratory"
    for name, secret in (("Somebody C", SECRET), ("Approver B", "short")):
        with pytest.raises(InputError):
            approvers.set_credential(example_laboratory, name, secret)


def test_guesses_are_limited_and_a_released_file_opens(example_laboratory, monkeypatch):
    shutil.copy(SAMPLES / "approvers-1.json", approvers.path())
    with pytest.raises(InputError, match="has no credential"):
        approvers.check(example_laboratory, "Operator A", SECRET)
    for _ in range(5):
        with pytest.raises(InputError, match="That is not"):
            approvers.check(example_laboratory, "Approver B", "a guess")
    with pytest.raises(InputError, match="Try again in 15 min"):
        approvers.check(example_laboratory, "approver b", SECRET)
    later = approvers.time.time() + 15 * 60
    monkeypatch.setattr(approvers.time, "time", lambda: later)
    assert approvers.check(example_laboratory, "Approver B", SECRET)
    assert json.loads(approvers.path().read_text())["approvers"][0]["wrong"] == 0


@pytest.mark.parametrize(
    "data",
    [
        "serial\n-\n１0000001\n10000002\n".encode(),
        "Order 7\r\n\r\nNo.\tSerial No.\r\n1\t'10000001\r\n\t\r\n2\t 10000002 \r\n".encode("utf-16"),
        "Målernummer;By\n10.000.001;Ålborg\n10000002,00;Århus".encode("cp1252"),
        b'\xef\xbb\xbfS/N,type\n"=""10000001""",A\n10000002.0,B',
    ],
)
def test_a_list_as_people_save_it(data):
    assert lists.parse("7", data, "list").serials == ("10000001", "10000002")


def test_a_workbook_and_a_released_list_open(tmp_path):
    workbook = openpyxl.Workbook()
    for row in (["Serial number"], [10000001], [10000002.0]):
        workbook.active.append(row)
    workbook.save(tmp_path / "list.xlsx")
    listed = lists.parse("A-1", (tmp_path / "list.xlsx").read_bytes(), "list.xlsx")
    assert listed == book.read_file(SAMPLES / "order-list-1.json")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"serial\n1\n2\n01", "row 4: Meter 01 is also in row 2"),
        (b"serial;x\n1,23457E+11;a", "rounded the serial"),
        (b"town\nA", "no column named serial"),
        (b"serial\n" + b"\n".join(b"%d" % n for n in range(20_001)), "more than 20000"),
    ],
    ids=["twice", "rounded", "no column", "long"],
)
def test_a_bad_list_is_refused(data, words):
    with pytest.raises(InputError, match=words):
        lists.parse("7", data, "new")
