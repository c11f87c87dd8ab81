"""Changing the laboratory's settings and approvers; and two things that must end in a refusal."""

import datetime
import io
import tomllib

import pytest
from PIL import Image
from pypdf import PdfReader

from calorig.archive import Archive
from calorig.documents import approvers, lab_settings, laboratory, logo, sheet
from calorig.documents.lab_settings import Person
from calorig.documents.refusals import RefusedError
from calorig.domain import profile
from calorig.support import home
from calorig.support.errors import InputError
from tests.host.archive.check_runs import at_another_time
from tests.host.documents import paper
from tests.host.documents.paper import picture

HEAD = Person("Head H", "the head's credential")
SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9">{}</svg>'
BY_HAND = """# Checked by the assessor.
Name = "Old name"  # as registered
check-within-h = 24
key = 'our key.p12'
statements = [{ en = "Accredited.", da = "Akkrediteret." }]
approvers = ["Approver B"]
"""


@pytest.fixture
def trail():
    with Archive() as opened:
        yield opened


def change(trail, wanted, by=HEAD):
    lab_settings.change(trail, wanted, lab_settings.fingerprint(), by)


@pytest.mark.parametrize("loose", [False, True], ids=["valid TOML", "decimal comma"])
def test_a_file_written_by_hand_keeps_its_other_keys(trail, loose):
    home.folder().mkdir(parents=True, exist_ok=True)
    laboratory.path().write_text(BY_HAND.replace("24", "24,5") if loose else BY_HAND, "utf-8-sig", newline="\r\n")
    before, name = laboratory.as_written(), 'New "Æ"\nsecond_person = true'
    lab_settings.add_approver(trail, HEAD.name, "Head", HEAD.credential, Person())
    by_language = {"en": "To DFM.", "de": "Zum DFM.", "da": ""}
    change(trail, {"name": name, "check_within_h": None, "verification.valid_years": "9", "traceability": by_language})
    after, text = laboratory.as_written(), laboratory.path().read_text("utf-8")
    assert (after.name, after.check_within_h, after.verification.valid_years) == (name, None, 9)
    assert after.traceability == {"en": "To DFM.", "de": "Zum DFM."} and not after.second_person
    assert (after.key, after.statements, after.country) == (before.key, before.statements, before.country)
    assert [each.name for each in after.approvers] == ["Approver B", "Head H"]
    assert tomllib.loads(text)["key"] == "our key.p12"
    with_comments = next(home.folder().glob("laboratory-before-*")).read_text("utf-8") if loose else text
    assert "# Checked by the assessor." in with_comments and "# as registered" in with_comments


def test_once_there_is_a_credential_each_change_takes_one(trail):
    lab_settings.add_approver(trail, HEAD.name, "", HEAD.credential, Person("Head H"))
    written = laboratory.path().read_bytes(), list(trail.audit_trail())
    guess = Person(HEAD.name, "a guess at it")
    for attempt in (
        lambda: change(trail, {"second_person": True}, Person()),
        lambda: lab_settings.add_approver(trail, "Intruder I", "", "their credential", guess),
        lambda: lab_settings.add_approver(trail, "h, head", "", "their credential", HEAD),
        lambda: lab_settings.set_credential(trail, HEAD.name, "their credential", guess),
        lambda: lab_settings.remove_approver(trail, HEAD.name, HEAD),
        lambda: lab_settings.change(trail, {"name": "X"}, "an older tab's", HEAD),
    ):
        with pytest.raises(InputError):
            attempt()
    assert (laboratory.path().read_bytes(), list(trail.audit_trail())) == written

    lab_settings.add_approver(trail, "Deputy D", "", "the deputy's own", HEAD)
    with pytest.raises(InputError, match="That is not Deputy D's"):
        lab_settings.set_credential(trail, "Deputy D", "the head's choice", HEAD)
    lab_settings.remove_approver(trail, HEAD.name, Person("Deputy D", "the deputy's own"))
    assert HEAD.name not in approvers.path().read_text()
    assert [(entry["who"], entry["deed"]) for entry in trail.audit_trail("laboratory")] == [
        ("Head H", "approver Head H added"),
        ("Head H", "approver Deputy D added"),
        ("Deputy D", "approver Head H removed"),
    ]


def test_a_cmyk_logo_is_printed_in_its_colour(tmp_path):
    Image.new("CMYK", (60, 20), (0, 255, 255, 0)).save(path := tmp_path / "red.jpg")
    page = PdfReader(io.BytesIO(sheet.render("Trial", [], sheet.Frame(logo=path)))).pages[0]
    assert page.images[0].image.getpixel((5, 5)) == pytest.approx((255, 0, 0), abs=3)


def test_a_logo_is_named_by_what_it_is():
    drawing = SVG.format('<circle r="4"/>').encode()
    assert [logo.examined(data).name[-4:] for data in (picture(), picture("JPEG"), drawing)] == [".png", ".jpg", ".svg"]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "not a whole"),
        (picture()[:-30], "not a whole"),
        (picture("GIF"), "not a whole"),
        (b"<html></html>", "not a whole"),
        (picture(size=(6000, 6000), mode="1"), "million pixels"),
        (picture() + bytes(2**21), "larger than 2 MiB"),
        (SVG.format("<script>1</script>").encode(), "holds a script"),
        (SVG.format('<image href="another.png"/>').encode(), "another file"),
        (b'<!DOCTYPE svg [<!ENTITY a "b">]>' + SVG.format("").encode(), "another file"),
    ],
    ids=range(9),
)
def test_any_other_logo_is_refused(data, words):
    with pytest.raises(InputError, match=words):
        logo.examined(data)


@pytest.mark.parametrize("line", ['type_aproval = "X"', 'year_of_marking = "soon"', 'display_check = "agrees"'])
def test_a_profiles_useless_default_for_a_certificate_is_refused(tmp_path, line):
    (tmp_path / "own.toml").write_text(f'extends = "{profile.DEFAULT}"\nname = "own"\n[certificate]\n{line}\n')
    with pytest.raises(InputError, match=line[:4]):
        profile.load(str(tmp_path / "own.toml"))


def test_a_clock_that_was_set_back_ends_in_a_refused_certificate(trail, monkeypatch):
    """The archive has seen a day after the unit's due date. Then the clock is set back, and a meter is verified."""
    due = paper.simulated().unit.calibration.due
    overdue = datetime.datetime.combine(due + datetime.timedelta(days=30), datetime.time(12)).astimezone()
    at_another_time(monkeypatch, overdue, lambda: trail.add_settings("U", [], simulated=False, outcome="changed"))
    set_back = paper.keep(trail)
    for causes in (["unfit-clock-overdue", "unfit-clock-now"], ["unfit-clock-overdue"]):
        with pytest.raises(RefusedError) as refused:
            paper.issuer().certificate(trail, set_back.run, "Approver B")
        assert [cause.code for cause in refused.value.causes] == causes
        trail.confirm_clock(who="Head H", reason="The year was mistyped")
    assert paper.issuer().certificate(trail, paper.keep(trail).run, "Approver B").number == 1
