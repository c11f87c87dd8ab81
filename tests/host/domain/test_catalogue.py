"""The catalogue of notes and faults: complete, alike in each language, and fit for each reader."""

import ast
import re
import string
import tomllib
from functools import cache
from pathlib import Path

import pytest

import calorig
import calorig_core
import calorig_fw
from calorig.documents.words import phrases
from calorig.domain import messages, uncertainty
from calorig.domain.faults import in_words
from calorig.domain.messages import catalogue, message, say
from calorig.support.errors import BenchError
from calorig.support.message import Message
from calorig.support.ports import SerialPort
from calorig_core import onsite_log
from calorig_core.fault import Fault

LANGUAGES = ("en", "de", "da")
NEVER_IN_A_DOCUMENT = {"multimeter-unknown", "no-calibration-to-renew"}
NEVER_IN_A_DOCUMENT |= {"no-files", "no-profile", "other-firmware", "power-cut", "stopped", "wrong-password"}


@cache
def calls_with_a_code(package):
    """Each call's function, with each code that its first argument spells out."""
    found = []
    for path in Path(package.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and node.args:
                first = node.args[0]
                for code in (first.body, first.orelse) if isinstance(first, ast.IfExp) else (first,):
                    if isinstance(code, ast.Constant):
                        found.append((ast.unparse(node.func).split(".")[-1], code.value, node))
    return found


def calls(names, *packages):
    return [(code, node) for package in packages for name, code, node in calls_with_a_code(package) if name in names]


def fields(words):
    return {(name, spec) for _, name, spec, _ in string.Formatter().parse(words) if name}


def test_every_fault_that_is_raised_has_words():
    codes = {code for code, _ in calls({"Fault"}, calorig_core, calorig_fw, calorig)}
    assert len(codes) > 30
    assert codes - catalogue().keys() == set()
    for code in codes:
        error = in_words(Fault(code, "t1", 1, 2))
        assert (error.code, messages.can_say(error.detail)) == (code, True)
        assert error.detail.code != "refused"


def test_every_reason_in_the_units_log_has_brief_words():
    assert [code for code in onsite_log.REASONS if messages.brief(code) == code] == ["-"]


def test_every_message_is_given_the_values_that_its_words_need():
    found = list(calls({"message", "bench_error", "input_error"}, calorig))
    assert {"unit-silent", "text"} <= {code for code, _ in found}
    for code, call in found:
        assert messages.fields(code) <= {keyword.arg for keyword in call.keywords}, code


def test_every_term_of_a_budget_can_be_a_cause():
    terms = [key.removeprefix("term_") for key in phrases("en") if key.startswith("term_")]
    assert set(uncertainty.METER_TERMS) < set(terms)
    assert [term for term in terms if f"cause-{term}" not in catalogue()] == []


def test_no_code_stands_in_two_files():
    folder = Path(messages.__file__).parent / "catalogue"
    assert sum(len(tomllib.loads(path.read_text("utf-8"))) for path in folder.glob("*.toml")) == len(catalogue())


def test_each_language_has_the_same_fields():
    refusals = {code for code, _ in calls({"input_error"}, calorig)}  # they leave no record
    for code, entry in catalogue().items():
        assert entry.keys() <= {*LANGUAGES, "technical", "advice", "command", "page", "advice_of", "brief", "like"}
        if code not in NEVER_IN_A_DOCUMENT | refusals and not code.startswith(("ask-", "learn-", "study-", "refusal-")):
            assert fields(entry["en"]) == fields(entry["de"]) == fields(entry["da"]), code


def test_a_document_names_no_option_or_key():
    for code, entry in catalogue().items():
        for language in LANGUAGES if "de" in entry else ():
            assert not re.search(r"--|`|_", re.sub(r"{.*?}", "", entry[language])), code


@pytest.mark.parametrize("language", LANGUAGES)
def test_numbers_and_dates_are_written_as_in_the_rest_of_a_document(language):
    assert catalogue()["decimal-sign"][language] == phrases(language)["decimal_sign"]
    assert catalogue()["date-format"][language] == phrases(language)["date"]


def test_each_reader_gets_its_own_next_step():
    cause = in_words(Fault("beyond-register", "volume_fine", 2_500_000, 1_000_000)).detail
    fault = Message.model_validate_json(message("at-point", point=2, cause=cause).model_dump_json())
    happened = "Point 2: 2.5 l is too much for the meter's volume register, which wraps at 1 l."
    assert say(fault) == f"{happened} Use a smaller --volume."
    assert say(fault, reader="page") == f"{happened} Use a smaller volume."
    assert say(fault, reader="document") == happened
    assert say(fault, "de", "document").startswith("Punkt 2: 2,5 l sind zu viel für das Register für Volumen")


def test_an_error_of_the_catalogue_has_its_parts():
    error = in_words(Fault("beyond-command"))
    assert error.cause == "The volume or the number of integrations cannot be sent to the meter."
    assert str(error) == f"{error.cause} Use another --volume or --integrations."
    assert error.on_page == f"{error.cause} Use another volume or number of integrations."


def test_an_error_without_an_entry_keeps_its_parts_in_a_record():
    error = BenchError("No {port}.", advice="Plug it in.", command="Give --unit.")
    stored = Message.model_validate_json(message("at-point", point=1, cause=messages.of_error(error)).model_dump_json())
    said = [say(stored, reader=reader) for reader in ("command", "page", "document")]
    assert said == ["Point 1: No {port}. Give --unit.", "Point 1: No {port}. Plug it in.", "Point 1: No {port}."]


def test_a_stored_message_is_worded_only_if_its_next_step_can_be_too():
    assert not messages.can_say(Message(code="setting-unknown", values={"question": "Which"}))
    old = {"key": "kind", "views": "the operator says heat", "options": "--kind says heat"}
    assert say(Message(code="settings-differ", values=old)).startswith("Mismatch in the kind: the operator says heat.")


def test_points_are_listed_once_each():
    assert say(message("points-left-out", points=[1, 1])) == "The plan leaves out point 1."
    assert say(message("points-left-out", points=[1, 2, 3])) == "The plan leaves out points 1, 2 and 3."


def test_a_reason_in_english_stays_out_of_a_document():
    error = in_words(Fault("bad-frame", "it has {no} start"))
    assert str(error).startswith("The meter's reply cannot be used: it has {no} start. Check")
    assert say(error.detail, "da", "document") == "Målerens svar kan ikke bruges."


def test_a_fault_is_told_as_fully_as_it_is_known():
    assert "a register that the test needs" in str(in_words(Fault("no-register")))
    assert "no register for heat or t1. " in str(in_words(Fault("no-register", "heat or t1")))
    error = in_words(Fault("no-register", "heat"), profile="own", point=1)
    assert error.detail == message("no-register-in-full", profile="own", registers=["heat"])


def test_what_the_catalogue_lacks_is_still_shown():
    assert say(message("later", point=1)) == "later (point = 1)"
    assert say(message("celsius", value="warm")) == "celsius (value = warm)"
    assert str(in_words(Fault("later", "x"))) == "The unit refused a request (later x). Replug it, and try again."
    assert say(messages.of_error(BenchError("Its {own} words.")), "de", "document") == "Its {own} words."


def test_a_broken_port_says_what_its_entry_says():
    port = SerialPort("loop://")
    port.close()
    with pytest.raises(BenchError) as raised:
        port.write(b"x")
    assert (raised.value.detail.code, say(raised.value.detail)) == ("port-broke", str(raised.value))
