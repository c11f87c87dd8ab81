"""Notes and faults in words. Each file in catalogue/ holds a table for each code of one topic, with these keys:

en, de, da      what happened, as a document says it
technical       the same for the command and the page, with a protocol's detail or, in the command's notes, a key
advice          the next step; `command` and `page` replace it for that reader, and a document gets none
advice_of       the field that holds a nested message, whose next step this one takes
brief           a few words for the list of on-site results
like            the code from which this entry takes the keys that it lacks

Only `command` may name an option, a variable or a verb, be it in its words or in a field's value.
A field is one of `str.format`, or `{x:points}`, `{x:list}`, `{x:or}`, `{x:commas}`, `{x:date}` or `{x:term}`.
"""

import datetime
import functools
import re
import string
import tomllib
from collections.abc import Sequence
from importlib import resources
from typing import Any, Literal

from calorig.domain.records import Run
from calorig.support.errors import BenchError, CalorigError, InputError
from calorig.support.message import Message

Reader = Literal["command", "page", "document"]
Value = int | float | str | Sequence[int | str] | Message


def message(code: str, /, **values: Value) -> Message:
    return Message.model_validate({"code": code, "values": {name: _frozen(value) for name, value in values.items()}})


def say(message: Message, language: str = "en", reader: Reader = "command") -> str:
    """What happened, and the next step. A message that cannot be worded is given as its code and values."""
    try:
        wording = _Wording(language, reader)
        return f"{wording.what_happened(message)} {wording.next_step(message)}".removesuffix(" ")
    except _UNFIT:
        listed = ", ".join(f"{name} = {_plain(value)}" for name, value in message.values.items())
        return f"{message.code} ({listed})" if listed else message.code


def can_say(message: Message) -> bool:
    """False for a message of another version, whose code or fields this catalogue lacks."""
    try:
        wording = _Wording("en", "command")
        wording.what_happened(message)
        wording.next_step(message)
    except _UNFIT:
        return False
    return True


def notes_of(run: Run, language: str, reader: Reader) -> list[str]:
    """A record from before the codes, or with another version's, has its English sentences to show."""
    if len(run.coded_notes) != len(run.notes):
        return list(run.notes)
    pairs = zip(run.coded_notes, run.notes, strict=True)
    return [say(coded, language, reader) if can_say(coded) else sentence for coded, sentence in pairs]


def error_of(run: Run, language: str, reader: Reader) -> str | None:
    if run.coded_error and can_say(run.coded_error):
        return say(run.coded_error, language, reader)
    return run.error


def brief(code: str) -> str:
    """The few words of an on-site result; the code itself if there are none."""
    return catalogue().get(code, {}).get("brief", code)


def term(name: str) -> str:
    """A key as a person calls it; the key itself if the catalogue has no term for it."""
    return catalogue().get(f"term-{name}", {}).get("en", name)


def bench_error(code: str, /, fault: str | None = None, **values: Value) -> BenchError:
    """`fault` is the record's fault code, where several messages share one."""
    return as_bench_error(message(code, **values), fault or code)


def as_bench_error(detail: Message, fault: str) -> BenchError:
    cause, steps = _parts(detail)
    error = BenchError(cause, fault, **steps)
    error.detail = detail
    return error


def input_error(code: str, /, **values: Value) -> InputError:
    detail = message(code, **values)
    cause, steps = _parts(detail)
    error = InputError(cause, **steps)
    error.detail = detail
    return error


def of_error(error: BaseException) -> Message:
    """An error without a detail, such as a plug-in's, keeps its own words and each reader's next step."""
    if not isinstance(error, CalorigError):
        return message("text", text=str(error))
    if error.detail:
        return error.detail
    command, page = error.command or error.advice, error.page or error.advice
    if not (command or page):
        return message("text", text=error.cause)
    return message("own-words", cause=error.cause, advice=error.advice, command=command, page=page)


@functools.cache
def catalogue() -> dict[str, dict[str, str]]:
    entries: dict[str, dict[str, str]] = {}
    for file in (resources.files("calorig.domain") / "catalogue").iterdir():
        if file.name.endswith(".toml"):
            entries |= tomllib.loads(file.read_text(encoding="utf-8"))
    return {code: entries[entry["like"]] | entry if "like" in entry else entry for code, entry in entries.items()}


def fields(code: str) -> set[str]:
    """The names of the values that an entry's words need."""
    return {name for words in catalogue()[code].values() for _, name, _, _ in string.Formatter().parse(words) if name}


_UNFIT = (LookupError, ValueError, TypeError)  # an unknown code, a missing field, or a value of another type


class _Wording(string.Formatter):
    def __init__(self, language: str, reader: Reader) -> None:
        self._language = language
        self._reader = reader

    def what_happened(self, message: Message) -> str:
        return self.vformat(self._template(message.code), (), message.values)

    def next_step(self, message: Message, key: str = "") -> str:
        """`key` chooses among advice, command and page. Without it, the reader does."""
        if self._reader == "document":
            return ""
        entry = catalogue()[message.code]
        nested = message.values[entry["advice_of"]] if entry.get("advice_of") else None
        own = self.vformat(entry.get(key or self._reader, entry.get("advice", "")), (), message.values)
        return f"{self.next_step(nested, key)} {own}".strip() if isinstance(nested, Message) else own

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Message):
            return self.what_happened(value)
        if format_spec == "term":
            return self._term(value)
        if format_spec == "commas":
            return ", ".join(self._term(item) for item in value)
        if format_spec == "or":
            return f" {self._template('word-or')} ".join(self._term(item) for item in value)
        if format_spec == "list":
            return self._listed(value)
        if format_spec == "points":
            numbers = list(dict.fromkeys(value))
            noun = self._template("word-point" if len(numbers) == 1 else "word-points")
            return f"{noun} {self._listed(numbers)}"
        if format_spec == "date":
            return datetime.date.fromisoformat(value).strftime(self._template("date-format"))
        if isinstance(value, float):
            digits = format(value, format_spec).replace(".", self._template("decimal-sign"))
            return digits.replace("-", "\N{MINUS SIGN}") if self._reader == "document" else digits
        return format(value, format_spec)

    def _template(self, code: str) -> str:
        entry = catalogue()[code]
        if self._reader != "document" and self._language == "en" and "technical" in entry:
            names_a_key = "_" in re.sub(r"\{.*?\}", "", entry["technical"])
            if self._reader == "command" or not names_a_key:
                return entry["technical"]
        return entry.get(self._language, entry["en"])

    def _term(self, name: object) -> str:
        """The name of a register, a setting or the like. One that has no entry, such as t1, stays as it is."""
        return self._template(f"term-{name}") if f"term-{name}" in catalogue() else str(name)

    def _listed(self, items: Sequence[object]) -> str:
        *first, last = map(str, items)
        return f"{', '.join(first)} {self._template('word-and')} {last}" if first else last


def _parts(detail: Message) -> tuple[str, dict[str, str]]:
    """An error's cause, in the words that suit every reader, and its next steps."""
    wording = _Wording("en", "page")
    return wording.what_happened(detail), {key: wording.next_step(detail, key) for key in ("advice", "command", "page")}


def _frozen(value: Value) -> Value:
    return tuple(value) if isinstance(value, list) else value


def _plain(value: Value) -> str:
    return say(value, reader="document") if isinstance(value, Message) else str(value)
