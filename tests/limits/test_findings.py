"""What fuzzing and re-saved files have found, and that each target of tools/fuzz.py still reaches its parser."""

import binascii
import io
import json
import os
import re
from types import SimpleNamespace

import openpyxl
import pytest

from calorig import lab
from calorig.documents import laboratory
from calorig.domain import plans, profile
from calorig.meters import KmpMeter
from calorig.meters.replay import replay
from calorig.orders import lists
from calorig.support import home, table
from calorig.support.errors import BenchError, InputError
from calorig.upkeep.onsite import log
from calorig_core import kmp, onsite_log
from calorig_core.fault import Fault
from tests.support import SAMPLES
from tools import fuzz


@pytest.mark.parametrize("name", fuzz.TARGETS)
def test_a_fuzz_target_accepts_one_of_its_seeds(name):
    target, seeds = fuzz.TARGETS[name]
    for seed in seeds():
        try:
            target(seed)
        except (InputError, BenchError, Fault):
            continue
        return
    pytest.fail("each seed is refused")


@pytest.mark.parametrize("ms", [10**400, -1])
def test_a_trace_with_an_impossible_time(tmp_path, ms):
    head, *events = (SAMPLES / "traces/simulated-mbus-1.jsonl").read_text().splitlines()
    (path := tmp_path / "t").write_text("\n".join([head, *(json.dumps(json.loads(e) | {"ms": ms}) for e in events)]))
    with pytest.raises(InputError, match="entry 2: ms"):
        replay(path)


@pytest.mark.parametrize("register", ["8a42" + "a1" * 138, "013f00"], ids=["138 bytes", "steps of 1e63"])
def test_a_kmp_register_of_an_absurd_size(register):
    with pytest.raises(Fault, match="wrong-unit"):
        KmpMeter.decode(b"\x40" + kmp.request(bytes.fromhex("10005625" + register))[1:], None)


@pytest.mark.parametrize("label", ["Total", "SUMME:", "I alt", "Mittelwert"])
def test_a_row_of_totals_is_no_value(label):
    found = lab.chart(f"operator;value\nA;1,5\nB;2,5\n{label};4\n".encode())
    assert found.mean == 2 and f"row 4 ({label})" in found.warnings[1]


def test_a_total_may_be_a_name_that_is_read():
    assert len(lab.compare(b"participant,value,U\nTotal,1,1\nMean,1,1\n").points[0].participants) == 2


def test_group_names_above_a_workbooks_headings():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in ([None, "Value"], ["date", "value (Ω)"], ["2026-01-05", 1.5]):
        book.active.append(row)
    for row in (["date", "value", "note"], ["2026-01-05", 9.5, "a later sheet does not count"]):
        (book["Old"] if "Old" in book else book.create_sheet("Old")).append(row)
    book.save(file)
    assert [row.number("value") for row in table.parse(file.getvalue(), "t", ["value"], ["date", "note"]).rows] == [1.5]


def test_a_format_as_text_and_a_newer_one():
    assert profile.derived("mbus", {"name": "t", "format": "1"}).format == 1
    with pytest.raises(InputError, match=r"newer format.*Update"):
        plans.Plan.parse({"format": 2}, "t")


def test_a_profiles_key_in_another_spelling(tmp_path):
    (path := tmp_path / "p.toml").write_text('extends = "mbus"\nIntegration-S = 4')
    assert profile.load(path).integration_s == 4
    path.write_text('extends = "mbus"\nbaud = 300\nBaud = 9600')
    with pytest.raises(InputError, match="twice"):
        profile.load(path)


@pytest.mark.skipif(os.name == "nt", reason="Windows makes one up")
def test_the_home_of_an_unknown_user(monkeypatch):
    monkeypatch.setenv("CALORIG_HOME", "~nobody-0/calorig")
    with pytest.raises(InputError, match="Set CALORIG_HOME"):
        home.folder()


def test_an_order_of_too_many_meters():
    with pytest.raises(InputError, match="20000 meters"):
        lists.parse("A", b"serial\n" + b"".join(b"%d\n" % (10**7 + n) for n in range(20_001)), "t")


@pytest.mark.parametrize("place", [33, 50, 56], ids=["serial", "verdict", "count"])
def test_a_log_entry_of_nonsense_costs_no_other(place):
    good = onsite_log.encode(onsite_log.Entry(1, b"abcd", True))
    body = good[:place] + b"\xee" + good[place + 1 : -4]
    slots = {0: body + binascii.crc32(body).to_bytes(4, "little"), 1: good}
    fetched = log.fetch(SimpleNamespace(log_slot=slots.get))
    assert (len(fetched.entries), fetched.damaged) == (1, 1)


def test_an_on_site_profile_of_nonsense():
    stored = re.findall(rb'{"name".*?"command":.*?]}', fuzz.eeprom())[0].replace(b"autointegration", b"pulses")
    with pytest.raises(Fault, match="no-profile"):
        fuzz.onsite_profile(b"\1" + stored.replace(b'"stated":{}', b'"stated":""'))


def test_a_logo_in_the_home_of_an_unknown_user(tmp_path):
    (path := tmp_path / "laboratory.toml").write_text('logo = "~nobody-0/logo.png"')
    with pytest.raises(InputError, match="logo"):
        laboratory.load(path)
