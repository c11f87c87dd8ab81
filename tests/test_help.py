"""The help lists every verb and option, under headings and in whole sentences."""

import re

import pytest
import typer.main
from typer.testing import CliRunner

import calorig.cli


def verbs(command, words=()):
    yield words, command
    for name, verb in getattr(command, "commands", {}).items():
        yield from verbs(verb, (*words, name))


VERBS = dict(verbs(typer.main.get_command(calorig.cli.app)))


def help_of(*words):
    result = CliRunner().invoke(calorig.cli.app, [*words, "--help"])
    assert result.exit_code == 0
    return result.output


@pytest.mark.parametrize("words", [(), ("unit",), ("runs",)])
def test_each_verb_is_listed_once_and_not_cut_off(words):
    text = help_of(*words).partition("\n")[2]
    assert sorted(re.findall(r"^  ([a-z][a-z-]*)  ", text, re.M)) == sorted(VERBS[words].commands)
    assert "..." not in text


def test_each_main_verb_stands_under_a_job():
    text = help_of()
    assert "Commands:" not in text
    assert re.search(r"^Verify meters:\n  verify ", text, re.M)


def test_the_three_checks_are_told_apart():
    names = {"runs check", "runs checks", "certificate check"}
    for name in names:
        text = " ".join(help_of(*name.split()).split())
        assert names & set(re.findall(r"`calorig ([^`]+)`", text)) == names - {name}
    runs = help_of("runs")
    assert re.search(r"archive safe:\n  check ", runs)
    assert re.search(r"check meter:\n  checks ", runs)


def test_the_headings_of_verify_lose_no_option():
    text = help_of("verify")
    listed = re.findall(r"^  (?:-\w, )?(--[a-z-]+)", text, re.M)
    assert sorted(listed) == sorted(["--help", *(option.opts[0] for option in VERBS["verify",].params)])
    assert text.index("How to test:") < text.index("  --volume ") < text.index("Other options:")


def test_each_option_and_argument_has_a_sentence():
    sentence = re.compile(r"[A-Z].*\.( \[.*\])?")
    assert [
        (words, parameter.name)
        for words, verb in VERBS.items()
        for parameter in verb.params
        if not sentence.fullmatch(parameter.help or "")
    ] == []
