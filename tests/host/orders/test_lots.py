"""Lots, defective meters, and orders in the archive."""

import itertools
import math
import shutil
from hashlib import sha256

import pytest

import calorig
from calorig import InputError
from calorig.archive import Archive
from calorig.archive.export import export
from calorig.archive.importing import import_file
from calorig.archive.integrity import check
from calorig.dialogue import Planned
from calorig.documents import intake
from calorig.domain import plans
from calorig.domain.orders import Sampling
from calorig.orders import book, deciding_runs, issuing, lists, lots, marks, summary
from calorig.support import home
from tests.host.documents.paper import ON_RECEIPT, SERIALS, issuer, issuer_of, keep, keep_list, lot_file, words_of
from tests.support import SAMPLES

TWO_STAGES = {"sample": 3, "accept": 0, "second_sample": 2, "reject": 2, "second_accept": 1}


@pytest.fixture
def archive():
    with Archive() as opened:
        yield opened


def drawn(archive, seed="1", **sampling):
    made = lots.draw("A-1", lot_file(), "lot", Sampling(**sampling), seed, plans.load("default"))
    return book.keep(archive, made, consent=lambda _: True).serials


def state(archive):
    lot = deciding_runs.of("A-1", archive).lot
    return lot.verdict, len(lot.nonconforming), len(lot.meters)


def test_a_draw_follows_the_seed_alone_and_favours_no_meter():
    def draw(seed, serials=SERIALS):
        return lots.draw("L", lot_file(serials), "lot", Sampling(sample=8, accept=0, reserves=2), seed)

    first = draw(None)
    assert first == draw(first.lot.seed, SERIALS[::-1])
    assert draw("7").serials == tuple(sorted(SERIALS, key=lambda one: sha256(f"7:{one}".encode()).digest())[:10])
    every = [serial for seed in range(100) for serial in draw(seed).serials]
    assert all(10 <= every.count(serial) <= 42 for serial in SERIALS)  # 25, give or take 4 σ


def test_mixed_types_are_named_and_another_spelling_is_not():
    def warnings(*types):
        data = "\n".join(["serial;Typ", *(f"{700 + number};{name}" for number, name in enumerate(types))]).encode()
        return lots.warnings(lots.draw("L", data, "lot", Sampling(sample=1, accept=0)).lot)

    assert not warnings("T 1", "t1")
    assert "T 1 (2), T 2 (1)" in warnings("T 1", "T 2", "t1")[0]


def test_the_chance_of_acceptance():
    for sample, accept, known in ((50, 1, [0.912, 0.276, 0.081]), (125, 3, [0.967, 0.117, 0.007])):
        plan = Sampling(sample=sample, accept=accept)
        assert [plan.chance(2400, bad_pct) for bad_pct in lots.BAD_PCT] == pytest.approx(known, abs=5e-4)
    # By counting: three bad meters in any of ten places.
    counts = [
        (sum(at < 3 for at in bad), sum(3 <= at < 5 for at in bad)) for bad in itertools.combinations(range(10), 3)
    ]
    accepted = sum(first == 0 or (first, second) == (1, 0) for first, second in counts)
    assert Sampling(**TWO_STAGES).chance(10, 30) == pytest.approx(accepted / math.comb(10, 3))


@pytest.mark.parametrize(
    "wrong", [{"accept": 3}, {"reject": 1}, {"reject": 3}, {"second_accept": None}, {"sample": "2,5"}]
)
def test_a_sampling_plan_that_cannot_decide_is_refused(wrong):
    with pytest.raises(InputError):
        Sampling.parse(TWO_STAGES | wrong, "test")


def test_a_lot_is_decided_when_no_other_result_could_change_it(archive):
    first, second, third = drawn(archive, sample=3, accept=1)
    keep(archive, first)
    marks.defect(archive, "A-1", f"6 KAM {second}", "No display", "Operator A")
    with pytest.raises(InputError, match="as defective"):
        issuer().draft(archive, keep(archive, second).run, "Approver B")
    assert state(archive) == ("open", 1, 3)
    keep(archive, third, gain_error_pct=3)
    assert state(archive) == ("rejected", 2, 3)
    marks.defect(archive, "A-1", second, "It was another", "Operator A", undo=True)
    assert state(archive) == ("accepted", 1, 3)
    keep(archive, first, gain_error_pct=3, points=(1,))
    assert state(archive) == ("open", 1, 3)


@pytest.mark.parametrize(
    ("results", "expected"),
    [
        ("ppp", ("accepted", 0, 3)),
        ("ff", ("rejected", 2, 3)),
        ("fpp", ("open", 1, 5)),
        ("fpppp", ("accepted", 1, 5)),
        ("fppf", ("rejected", 2, 5)),
        ("pppff", ("accepted", 0, 3)),
    ],
)
def test_two_stages(results, expected):
    made = lots.draw("L", lot_file(), "lot", Sampling(**TWO_STAGES))
    good, bad = (
        [serial for serial, one in zip(made.serials, results, strict=False) if one == wanted] for wanted in "pf"
    )
    found = lots.decide(made.lot, lots.sample_of(made.lot, made.serials, []), good, bad)
    assert (found.verdict, len(found.nonconforming), len(found.meters)) == expected


def test_reserves_come_in_drawn_order_and_never_for_a_result(archive):
    failed, dead, absent, first, second = drawn(archive, sample=3, accept=2, reserves=2)
    keep(archive, failed, gain_error_pct=3, points=(1,))
    keep(archive, second)
    marks.defect(archive, "A-1", dead, "No display", "Operator A")
    for serial, reason in ((failed, "Gone"), (dead, "Gone"), (second, "Gone"), (absent, " ")):
        with pytest.raises(InputError):
            marks.replace(archive, "A-1", serial, reason, "Operator A")
    assert not deciding_runs.of("A-1", archive).serials("pass")
    assert [marks.replace(archive, "A-1", one, "No access", "Operator A") for one in (absent, first)] == [first, second]
    assert deciding_runs.of("A-1", archive).serials("pass") == [second]
    drawn(archive, seed="2", sample=3, accept=2, reserves=2)
    lot = deciding_runs.of("A-1", archive).lot
    assert (lot.lot.draw, lot.sample.replaced) == (2, [])


def test_the_command_draws_with_a_tightened_limit_and_a_run_takes_that_plan(command, tmp_path):
    (tmp_path / "lot.csv").write_bytes(lot_file(["10000001", "10000002"]))
    (tmp_path / "meter.toml").write_text("meter.gain_error_pct = 0.9")  # lawful in service
    draw = "orders", "draw", "L", "lot.csv", "--sample", "2", "--accept", "1", "--seed", "5", "--limit"
    assert sorted(command(*draw, "1,2", "--json")["serials"]) == ["10000001", "10000002"]
    assert "The lot is open" in command(*draw, "1.2")
    assert "1 of 2" in command("verify", "--unit", "sim:meter.toml", "--yes", "--order", "L", status=1)
    said = command("orders", "defect", "L", "10000002", "--reason", "Dead", "--operator", "Operator A")
    assert "REJECTED" in said
    shown = command("orders", "show", "L", "--json")
    assert (
        shown["lot"].items() >= {"size": 2, "sample": 2, "accept": 1, "nonconforming": 2, "verdict": "rejected"}.items()
    )
    assert {meter["particulars"]["Year"] for meter in shown["meters"]} == {"2019"}
    assert "is defective (Dead)" in command("runs", "audit")


def test_another_plan_is_pointed_out_before_the_run(archive):
    keep_list(archive, lot_file(), plan=plans.load("dispute"))
    taken, other = (calorig.quote("sim", order="a-1", **given) for given in ({}, {"plan": "default"}))
    assert isinstance(other, Planned)
    assert (taken.run.plan.name, other.run.plan.name) == ("dispute", "default")
    assert any("does not decide the meter" in note for note in other.run.notes)
    assert not any("does not decide the meter" in note for note in taken.run.notes)


def test_a_silent_meters_run_keeps_the_scanned_serial(tmp_path):
    (tmp_path / "dead.toml").write_text('faults = ["silent-meter"]')
    run = calorig.verify(f"sim:{tmp_path / 'dead.toml'}", serial="6 KAM 10000009", yes=True)
    assert (run.verdict, run.meter.serial) == ("error", "10000009")


@pytest.mark.parametrize(("version", "plan"), [(1, None), (2, "dispute")])
def test_a_list_in_the_home_folder_moves_into_the_archive_once(archive, version, plan):
    (folder := home.folder() / "orders").mkdir()
    shutil.copy(SAMPLES / f"order-list-{version}.json", folder / f"{sha256(b'a-1').hexdigest()[:32]}.json")
    (folder / "damaged.json").write_text("{")
    assert book.recent(archive) == book.recent(archive) == ["A-1"]
    shutil.rmtree(folder)
    listed = book.load(archive, "a-1")
    assert (listed.serials, listed.plan and listed.plan.name) == (("10000001", "10000002"), plan)
    assert ["from the home folder" in entry["deed"] for entry in archive.audit_trail("A-1")] == [True]


def test_a_list_or_plan_is_replaced_only_with_consent(archive):
    old, new = (lists.parse("A-1", lot_file(serials), "list") for serials in (SERIALS, SERIALS[5:]))
    assert book.keep(archive, old) == book.keep(archive, old)
    with pytest.raises(InputError, match="without 5 of the present meters"):
        book.keep(archive, new)
    with pytest.raises(InputError, match="plan dispute"):
        book.set_plan(archive, "A-1", plans.load("dispute"))
    assert book.load(archive, "A-1") == old
    book.keep(archive, new, "Operator A", lambda _: True)
    _, entry = archive.audit_trail("A-1")
    assert (entry["who"], "in place of a list of 40" in entry["deed"]) == ("Operator A", True)


def test_a_lot_travels_in_an_export_and_replaces_no_other_list(archive, tmp_path):
    assert import_file(archive, SAMPLES / "order-3.json").entries == 3
    export(archive, tmp_path / "out.json", "json", order="A-1")
    with Archive(tmp_path / "other") as other, Archive(tmp_path / "third") as third:
        assert [import_file(other, tmp_path / "out.json").entries for _ in range(2)] == [3, 0]
        assert (state(other), check(other).problems) == (("open", 1, 3), [])
        assert deciding_runs.of("A-1", other).lot == deciding_runs.of("A-1", archive).lot
        own = keep_list(third, b"serial\n7")
        assert "keeps it" in import_file(third, tmp_path / "out.json").reasons[0]
        assert book.load(third, "A-1") == own


def test_the_preview_of_many_says_what_each_meters_own_draft_says(archive):
    keep_list(archive, lot_file(SERIALS[:6]))
    runs = [keep(archive, serial).run for serial in SERIALS[:6]]
    assert intake.of(archive, archive.get(runs[1])).particulars.installed_at == "01 Example Road"
    intake.enter(archive, runs[:4], ON_RECEIPT)
    intake.enter(archive, runs[1:2], ON_RECEIPT.changed(display_check="differs"))
    keep(archive, SERIALS[2], gain_error_pct=3, order="B-2")
    by = issuer_of("verification")
    shown = issuing.preview(deciding_runs.of("A-1", archive), archive, by, "Approver B")
    assert [each.run for each in shown.planned] == [runs[0], runs[3]]
    for each in shown.left_out:
        with pytest.raises(InputError) as refused:
            by.draft(archive, each.run, "Approver B")
        assert each.refused == str(refused.value)


def test_a_long_summary_still_lists_each_meter(archive, monkeypatch):
    monkeypatch.setattr(summary, "_LONGEST_TABLE", 10)
    keep_list(archive, lot_file())
    keep(archive, SERIALS[0])
    words = words_of(summary.render(deciding_runs.of("A-1", archive), archive, issuer().laboratory))
    assert all(f"{serial} Not tested" in words for serial in SERIALS[1:])
