"""What a verdict covers, the three kinds of certificate, and the meter's history."""

import datetime
import re
import shutil
from dataclasses import replace

import pytest

from calorig import InputError
from calorig.archive import Archive
from calorig.archive.integrity import check
from calorig.documents import embedded, intake, laboratory, refusals
from calorig.documents.issuing import Issuer, RefusedError
from calorig.domain.messages import catalogue
from calorig.domain.particulars import MeterParticulars
from calorig.domain.records import Run
from tests.host.archive.released import record
from tests.host.documents.paper import ON_RECEIPT, as_if_real, every_kind, issuer, issuer_of, keep, simulated, words_of
from tests.support import SAMPLES, make_rig, run_on


@pytest.fixture
def archive():
    with Archive() as opened:
        yield opened


def certified(archive, run, kind="calibration", by=None, **more):
    return words_of((by or issuer_of(kind)).certificate(archive, run.run, "Approver B", **more).pdf)


def received(archive, stated=ON_RECEIPT, **job):
    run = keep(archive, **job)
    intake.enter(archive, [run.run], stated, "Operator A")
    return run


def lacking(words, *wanted):
    return [each for each in wanted if each not in words]


def report(run, language="en"):
    return words_of(issuer(language=language).report(run).pdf)


def test_a_partial_run_says_so_in_its_verdict(archive):
    assert "PASSED (PARTIAL TEST)" in certified(archive, keep(archive, gain_error_pct=0.8, points=(1,)))
    assert "PARTIAL" not in report(simulated())


def test_beyond_the_mpe_is_told_from_not_accepted():
    run = simulated(gain_error_pct=0.9)
    errors_pct = {2: 0.69, 3: 0.53, 5: -0.70}  # the MPE is 0.70, 0.52 and 0.71 %
    run = run.changed(points=tuple(each.changed(error_pct=errors_pct.get(each.point, 0)) for each in run.points))
    wanted = "At point 3 the error is beyond the MPE.", "At points 2 and 5 the error is within the MPE, but not"
    assert lacking(report(run), *wanted) == []
    assert "An Punkt 3 liegt die Abweichung außerhalb der Fehlergrenze" in report(run, "de")


def test_a_point_outside_the_rated_ranges_is_informative():
    rig = make_rig(gain_error_pct=0.6)
    run = run_on(rig, profile=rig.profile().changed(delta_max_k=100), points=(1, 3))
    words = report(run)
    assert lacking(words, "PASSED", "Informative", "at point 3 is outside the meter’s rated ranges") == []
    assert "Fail" not in words


def test_the_units_tighter_limit_is_said_where_it_applied():
    assert "At points 2, 3, 4 and 5 the MPE is the verification unit’s own" in report(simulated())
    assert "tighter" not in report(simulated(points=(1,)))


def test_a_document_says_what_was_assumed_and_what_was_shown():
    run = simulated()
    meter = run.meter.changed(wires=2, sources={"wires": "assumed"}, software="K1", checksum="4711")
    unit = run.unit.changed(board="Board 2")
    words = report(run.changed(meter=meter, unit=unit))
    wanted = "2-wire (assumed,", "edition K1; checksum 4711", "had settled", "Its billing register meets it too"
    assert lacking(words, *wanted, "liquid water", "board Board 2") == []
    assert "assumed, not measured" not in words


def test_a_run_of_earlier_rules_keeps_its_statements():
    run = Run.model_validate(record(2, "order-pass"))
    words = report(run.changed(timing="assumed", billing_check_pct=1.231))
    assert lacking(words, "was assumed, not measured", "at most 1.24 %") == []
    words = report(run.changed(timing="measured", billing_check_pct=None))
    assert lacking(words, "count was measured", "could not be checked") == []


def test_a_fail_by_the_billing_register_says_so():
    run = run_on(make_rig(kind="heat", billing_error_pct=2))
    assert (run.verdict, {point.verdict for point in run.points}) == ("fail", {"pass"})
    words = report(run)
    row = f"Billing at {run.billing[0].point} – – +{run.billing[0].error_pct:.1f}"[:-2]
    assert lacking(words, "FAILED (BILLING REGISTER)", "register (heat) is beyond the MPE", row) == []


def test_a_run_that_cannot_see_the_billing_register_is_partial_for_that():
    words = report(simulated("non-legal"))
    assert lacking(words, "PASSED (PARTIAL TEST)", "A billing register could not be judged") == []
    assert "Not every point" not in words


def test_a_specimen_shows_its_approver():
    words = words_of(issuer().specimen(simulated(), approver="approver b").pdf)
    assert "Approved by Approver B Head of laboratory" in words


def test_a_verification_has_the_particulars_and_its_period(archive):
    run = received(archive, mode="legal")
    by = issuer_of("verification", settings={"verification": {"valid_years": 5, "to_year_end": True}})
    wanted = [
        *("Verification certificate", f"valid until {run.started.year + 5}-12-31", "XX-0000-MI004-001", "Seals intact"),
        *("Year of marking 2020", "ΔΘmin = 3 K; ΔΘmax = 178 K", "receipt undamaged", "Registers as found E1"),
        *("stated after the test", "4 Example Lane", "agrees with the data interface (recorded by Operator A"),
    ]
    assert lacking(certified(archive, run, by=by), *wanted) == []
    assert check(archive).problems == []


@pytest.mark.parametrize(
    ("tested", "last"), [("2026-03-15", "2032-03-14"), ("2026-01-01", "2031-12-31"), ("2028-02-29", "2034-02-28")]
)
def test_a_period_ends_the_day_before_its_anniversary(tested, last):
    assert str(laboratory.VerificationRules().valid_until(datetime.date.fromisoformat(tested))) == last


@pytest.mark.parametrize(("gain_error_pct", "finding"), [(1, "errors are within the limits"), (3, "does not keep")])
def test_a_dispute_gives_a_finding(archive, gain_error_pct, finding):
    words = certified(archive, received(archive, plan="dispute", gain_error_pct=gain_error_pct), "dispute")
    assert lacking(words, "Finding on a disputed meter", finding, "Only the calculator was tested") == []
    assert "valid until" not in words


@pytest.mark.parametrize(
    ("kind", "job", "changes", "code"),
    [
        ("verification", {"points": (1,)}, {}, "partial"),
        ("verification", {"mode": "non-legal"}, {}, "non-legal"),
        ("verification", {"plan": "in-service"}, {}, "in-service"),
        ("verification", {"gain_error_pct": 3}, {}, "failed"),
        ("verification", {}, {"display_check": "differs"}, "display-differs"),
        ("verification", {}, {"display_check": None}, "particulars-lack"),
        ("verification", {}, {"year_of_marking": 2200}, "marked-later"),
        ("verification", {}, {"delta_max_k": 120}, "uncovered"),
        ("verification", {}, {"most_c": 130}, "uncovered"),
        ("verification", {"profile": "multical-803", "wires": 4}, {"delta_min_k": 5}, "uncovered"),
        ("verification", {"profile": "multical-803", "wires": 4}, {"delta_min_k": 2}, "narrower"),
        ("verification", {"delta_min": 5, "delta_max": 120}, {"delta_max_k": 120}, "partial"),
        ("dispute", {"plan": "dispute", "gain_error_pct": 1.2}, {"delta_max_k": 100}, "uncovered unrated"),
        ("dispute", {}, {}, "not-a-dispute"),
        ("dispute", {"plan": "dispute"}, {"installed_at": ""}, "particulars-lack"),
    ],
)
def test_what_each_kind_refuses(archive, kind, job, changes, code):
    run = received(archive, ON_RECEIPT.changed(**changes), **job)
    with pytest.raises(RefusedError) as raised:
        certified(archive, run, kind)
    assert [cause.code for cause in raised.value.causes] == [f"refusal-{one}" for one in code.split()]


def test_a_check_run_and_an_unfit_board_get_no_certificate(archive):
    run = as_if_real(simulated())
    archive.save(run.changed(run="board", unit=run.unit.changed(certifiable=False)))
    archive.save(run.changed(run="check", check_meter=True))
    for run_id, words in (("board", "The unit's board"), ("check", "unit's own check")):
        with pytest.raises(RefusedError, match=words):
            issuer().certificate(archive, run_id, "Approver B")


def test_a_demanded_check_is_waited_for(archive):
    with pytest.raises(RefusedError) as raised:
        certified(archive, keep(archive), by=issuer(settings={"check_after": True}))
    assert [cause.code for cause in raised.value.causes] == ["unfit-no-check-after"]


def test_the_page_names_no_option_or_command(archive):
    with pytest.raises(RefusedError) as raised:
        certified(archive, keep(archive), by=Issuer(certifies="verification"))
    assert "--customer" in str(raised.value)
    assert not re.search("--|`|_", raised.value.on_page)
    entries = [entry for code, entry in catalogue().items() if code.startswith("refusal-")]
    assert [entry for entry in entries if "`" in entry.get("page", entry.get("advice"))] == []


def test_particulars_are_entered_once_over_the_profiles_defaults(archive):
    rig = make_rig()
    defaults = {"type_approval": "T-1", "seals": "intact", "display_check": "agrees", "colour": "red"}
    profile = rig.profile().changed(certificate=defaults, delta_max_k=150)
    first, again, later = (run_on(rig, profile=profile, order=order, points=(3,)) for order in "AAB")
    for run in (first, again, later):
        archive.save(run)
    intake.enter(archive, [first.run], MeterParticulars(seals="broken"))
    found = intake.of(archive, again)
    assert (found.particulars.type_approval, found.particulars.seals) == ("T-1", "broken")
    assert found.particulars.display_check is None
    assert found.first_registers == first.start != again.start
    assert intake.of(archive, later).particulars.seals == "intact"
    with pytest.raises(InputError, match="ends at 150, not at 100"):
        intake.enter(archive, [first.run], MeterParticulars(delta_max_k=100))


@pytest.mark.parametrize("language", ["de", "da"])
def test_every_kind_is_wholly_in_its_language(archive, language):
    for kind, pdf in every_kind(archive, language).items():
        # The example laboratory has no Danish words for its own statements.
        words = re.sub(r"The laboratory.*?(institute|years)\.|Head of laboratory", "", words_of(pdf))
        assert re.findall(r"\b(?:the|and|of|not|intact|heat|dispute|default)\b|--|\w_\w", words) == [], kind


def test_a_contradicted_run_needs_a_reason_which_is_printed(archive):
    passed, failed = keep(archive), keep(archive, gain_error_pct=3)
    with pytest.raises(RefusedError, match=f"contradicts it: run {failed.run}"):
        certified(archive, passed)
    assert "CONTRADICTED" in words_of(issuer().specimen(passed, archive).pdf)
    words = certified(archive, passed, reason="It was dropped since.")
    assert lacking(words, "This meter failed on", failed.run, "all the same: It was dropped since.") == []


def test_only_a_pass_that_is_as_strict_contradicts_a_fail(archive):
    failed = keep(archive, gain_error_pct=0.8)
    keep(archive, gain_error_pct=0.8, points=(1,))
    keep(archive, gain_error_pct=0.8, plan="in-service")
    keep(archive, rule="simple")
    keep(archive, mode="non-legal")
    keep(archive, "another")
    archive.save(simulated().changed(meter=failed.meter))
    issuer().draft(archive, failed.run, "Approver B")
    keep(archive)
    with pytest.raises(RefusedError, match="contradicts"):
        issuer().draft(archive, failed.run, "Approver B")


def test_earlier_attempts_are_stated(archive):
    for _ in range(3):
        keep(archive, gain_error_pct=3)
    keep(archive, faults=("open-t1",))
    assert lacking(certified(archive, keep(archive)), "failed 3 earlier tests", "ended without a verdict") == []


def test_issuing_twice_offers_an_amendment_which_keeps_kind_and_language(archive):
    run = received(archive)
    certified(archive, run, by=issuer_of("verification", settings={"language": "de"}))
    with pytest.raises(RefusedError, match=r"already has verification certificate 1.*--amends 1"):
        certified(archive, run, "verification")
    assert "ersetzt den Eichschein Nr. 1" in certified(archive, run, amends=1, reason="Name")
    assert "Calibration certificate No. 3" in certified(archive, run)
    with pytest.raises(InputError, match="keeps its kind"):
        certified(archive, run, "verification", amends=3, reason="Name")


def test_a_pdf_tells_its_language_even_if_its_issue_does_not():
    assert embedded.language((SAMPLES / "specimen-1.pdf").read_bytes()) == "en"
    assert embedded.language(issuer(settings={"language": "da"}).report(simulated()).pdf) == "da"


def test_the_samples_and_the_settings_template_open(tmp_path):
    issue = embedded.issue((SAMPLES / "verification-1.pdf").read_bytes())
    assert (issue.certifies, issue.meter.seals) == ("verification", "intact")
    with Archive(shutil.copy(SAMPLES / "archive-particulars-1.sqlite", tmp_path)) as archive:
        assert intake.of(archive, archive.get("run-000")).particulars == ON_RECEIPT.changed(delta_min_k=3)
        assert check(archive, recompute=False).problems == []
    laboratory.create()
    assert laboratory.load().needs("dispute") == laboratory.Laboratory().needs("dispute")
    assert laboratory.load().needs("verification") == laboratory.Laboratory().needs("verification")


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"evaluation": 2, "billing": (), "billing_check_pct": 2.0}, "refusal-billing"),
        ({"evaluation": 2, "billing": (), "billing_check_pct": None}, "refusal-billing-unjudged"),
        ({"complete": False, "billing": (), "billing_check_pct": None}, "refusal-billing-unjudged"),
    ],
)
def test_an_unjudged_billing_register_gives_no_verification(archive, changes, code):
    document = issuer_of("verification").draft_specimen(received(archive), archive)
    assert refusals.of_specimen(document) == []
    changed = replace(document, run=document.run.changed(**changes))
    assert [cause.code for cause in refusals.of_specimen(changed)] == [code]


def test_only_a_laboratory_that_says_so_certifies_without_checks(archive):
    run = keep(archive)
    with pytest.raises(RefusedError, match="no good check before"):
        certified(archive, run, by=replace(issuer(), laboratory=laboratory.load(SAMPLES / "laboratory-1.toml")))
    assert "has waived the checks" in certified(archive, run)


def test_a_german_period_ends_with_the_year(archive):
    run, by = received(archive), issuer_of("verification", settings={"country": "DE"})
    assert f"valid until {run.started.year + 6}-12-31" in certified(archive, run, by=by)


def test_a_verification_rests_on_the_new_seal_if_the_old_one_was_broken(archive):
    run = received(archive, ON_RECEIPT.changed(seals="Broken"))
    with pytest.raises(RefusedError, match="--new-seal"):
        certified(archive, run, "verification")
    intake.enter(archive, [run.run], MeterParticulars.model_validate_json((SAMPLES / "particulars-2.json").read_text()))
    words = certified(archive, run, "verification")
    assert not lacking(words, "Seals broken", "New seal after the test EX 27, No. 0412", "as long as the new seal")
    assert "the seals are intact" not in words
