"""Nothing that the page says names an option, a variable, a command or an internal key."""

import html
import re
from urllib.parse import urlsplit

import pytest

from calorig.archive.importing import import_file
from calorig.documents import approvers
from calorig.domain import messages
from calorig.domain.calibration import Calibration
from calorig.domain.profile import Profile
from calorig.run.job import Job
from calorig.support.errors import InputError
from calorig.web import labels
from tests.host.archive.check_runs import check, verify
from tests.host.documents import paper
from tests.host.web.serving import serving, start, until
from tests.support import SAMPLES

INTERNAL = re.compile(
    r"(?<![\w-])--[a-z]|`|CALORIG_|calorig (runs|unit|certificate|serve|doctor|meter) |[a-z0-9]_[a-z]"
)
FORM = re.compile(r'<form method="post" action="([^"]+)"(.*?)</form>', re.S)
FIELD = re.compile(r"<(input|select|textarea|button)\b([^>]*)>")
BAD = ("", "x\0", "-99999")


def read(text):
    """What a person sees, with the hints in the fields. The notice for a stopped server has to name its command."""
    text = re.sub(r'<p id="lost".*?</p>', "", text, flags=re.S)
    hints = re.findall(r'(?:placeholder|title|aria-label|alt)="([^"]*)"', text)
    return html.unescape(" ".join([re.sub(r"<[^>]*>", " ", text), *hints]))


def named(text):
    return [text[max(0, found.start() - 60) : found.end() + 40] for found in INTERNAL.finditer(text)]


def attribute(attributes, name):
    found = re.search(rf'\b{name}="([^"]*)"', attributes)
    return html.unescape(found[1]) if found else ""


def submissions(body):
    """The form with each of its buttons; and then with each field wrong in turn, but for a table's repeated ones."""
    controls = [(tag, attribute(rest, "name"), attribute(rest, "value"), rest) for tag, rest in FIELD.findall(body)]
    fields = {name: value for tag, name, value, _ in controls if name and tag != "button"}
    buttons = [{name: value} for tag, name, value, _ in controls if name and tag == "button"] or [{}]
    fields |= {"language": "en"} if "seen" in fields else {}
    yield from (fields | button for button in buttons)
    for _, name, _, rest in controls:
        if name and "checkbox" not in rest and not re.match(r"points\.[2-9]|shown\.", name):
            yield from (fields | buttons[-1] | {name: bad} for bad in BAD)


def test_the_catalogue_has_words_for_the_page():
    wording = messages._Wording("en", "page")
    for code, entry in messages.catalogue().items():
        words = f"{wording._template(code)} {entry.get('page', entry.get('advice', ''))}"
        assert not named(re.sub(r"{.*?}", "", words).replace("calorig unit answers", "")), code


def refusal(parse, *given):
    with pytest.raises(InputError) as raised:
        parse(*given)
    return raised.value


def test_a_refusal_names_the_field_on_the_page_and_the_key_in_the_command():
    with serving("sim") as site:
        values = site.room.bench(1).state.unit.calibration.model_dump()
    values["points"][1]["r1_ohm"] = 700
    error = refusal(Calibration.parse, values, "room_c.toml").within("Unit 7")
    assert str(error).startswith("Unit 7: room_c.toml: points.2.r1_ohm: It is 700.0 Ω, but")
    assert labels.in_words(error).startswith("Unit 7: room_c.toml: “Point 2, R1, Ω”: It is 700.0 Ω, but")


def test_a_users_text_and_a_files_key_stay_as_they_are():
    error = refusal(Profile.parse, {"name": "a", "integration_s": "room_c. Give --yes."}, "Profile a")
    assert labels.in_words(error) == str(error)
    assert "integration_s: 'room_c. Give --yes.'" in str(error)


def test_an_answer_is_refused_without_its_key():
    assert str(refusal(Job.parse_answer, "flow_sensor", "x", "No")).startswith("No: 'x' is not known.")


def test_a_mismatch_names_the_operator_and_no_option():
    with serving("sim") as site:
        start(site, 1, serial="10000001", yes="on", litres_per_pulse="2,5")
        until(lambda: not site.room.bench(1).state.work.busy)
        shown = read(site.client.get("/").text)
    assert "Mismatch in the pulse value" in shown and "the operator says 2.5" in shown
    assert named(shown) == []


def test_no_page_and_no_refusal_names_an_option_or_a_key(example_laboratory):
    approvers.set_credential(example_laboratory, "Approver B", "a long credential")
    with serving("sim") as site:
        paper.keep_list(site.archive, b"serial\n7\n8")
        import_file(site.archive, SAMPLES / "runs-1.json")
        import_file(site.archive, SAMPLES / "runs-2.json")
        paper.keep(site.archive, "7")
        paper.keep(site.archive, "8", points=(1,))
        check(site.archive), verify(site.archive), check(site.archive, gain_error_pct=1)
        preview = site.client.post(
            "/orders/documents", data={"order": "A-1", "kind": "preview", "approver": "Approver B"}
        )
        waiting = ["/records", "/orders", "/laboratory", "/audit", "/units/1", preview.json()["go"]]
        waiting += ["/run?id=none", "/certificates/9.pdf", "/records?since=x", "/units/1/chart?meter=none", "/units/9"]
        waiting += ["/particulars?order=none", "/orders/certificates?id=none", "/laboratory/logo", "/records?skip=x"]
        seen, tried, said, refusals = set(waiting), set(), [], set()
        while waiting:
            reply = site.client.get(path := waiting.pop())
            assert reply.status_code != 500, path
            said += named(read(reply.text))
            for link in map(html.unescape, re.findall(r'<a [^>]*href="(/[^"#]*)', reply.text)):
                if (
                    link not in seen
                    and urlsplit(link).path not in ("/", "/units", "/records/export")
                    and "format=" not in link
                ):
                    seen.add(link), waiting.append(link)
            for action, body in FORM.findall(reply.text):
                # The benches' forms begin long work, and have their own tests.
                if action in tried or re.search("benches|recalibrate|accept|select", action):
                    continue
                tried.add(action)
                for fields in submissions(body):
                    query = fields if 'type="file"' in body else {}
                    answer = site.client.post(action, params=query, data=fields)
                    assert answer.status_code != 500, (action, fields)
                    if answer.is_error:
                        refusals.add(answer.json()["error"])
        assert len(seen) > 30 and len(tried) >= 12 and len(refusals) > 60
        assert said + [found for words in refusals for found in named(words)] == []
