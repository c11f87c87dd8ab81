"""A run's notes and fault for a document. A record from before the codes has English sentences, which are read back."""

import functools
import re
import string

from calorig.documents.words import Words
from calorig.domain import messages
from calorig.domain.records import Run
from calorig.support.message import Message

_FOR_THE_OPERATOR = re.compile(r"--\w|`|[a-z]_[a-z]")  # an option, a command or a key
_LEAST_WORDS = 12  # characters; a template with fewer of its own would fit any sentence
_NUMBER = r"[+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?"


def notes(run: Run, say: Words) -> list[str]:
    coded = run.coded_notes if len(run.coded_notes) == len(run.notes) else (None,) * len(run.notes)
    return [_worded(code, sentence, say) for code, sentence in zip(coded, run.notes, strict=True)]


def fault(run: Run, say: Words) -> str | None:
    return run.error and _worded(run.coded_error, run.error, say)


def _worded(coded: Message | None, english: str, say: Words) -> str:
    if not (coded and messages.can_say(coded)):
        coded = _recognised(english)
    if coded:
        return messages.say(coded, say.language, "document")
    sentences = re.split(r"(?<=\.) ", english)
    plain = " ".join(sentence for sentence in sentences if not _FOR_THE_OPERATOR.search(sentence))
    return say("recorded_in_english", text=plain) if plain else say("see_record")


def _recognised(english: str) -> Message | None:
    """The catalogue's entry that begins so. What follows it is the next step, which a document leaves out."""
    if at_point := re.fullmatch(r"Point (\d+): (.*)", english, re.DOTALL):
        cause = _recognised(at_point[2])
        return cause and messages.message("at-point", point=int(at_point[1]), cause=cause)
    for code, template, pattern in _patterns():
        if found := pattern.match(english):
            specs = {name: spec or "" for _, name, spec, _ in string.Formatter().parse(template) if name}
            values = {name: _value(found[name], spec) for name, spec in specs.items()}
            if messages.can_say(read := Message(code=code, values=values)):
                return read
    return None


@functools.cache
def _patterns() -> list[tuple[str, str, re.Pattern[str]]]:
    """Those with the most words of their own come first."""
    found = []
    for code, entry in messages.catalogue().items():
        template = entry.get("technical", entry["en"])
        parts = list(string.Formatter().parse(template))
        own = sum(len(literal) for literal, *_ in parts)
        if "de" not in entry or own < _LEAST_WORDS or not template.endswith("."):
            continue
        pattern, named = "", set()
        for literal, name, _, _ in parts:
            pattern += re.escape(literal)
            if name:
                pattern += ".+?" if name in named else f"(?P<{name}>.+?)"
                named.add(name)
        found.append((own, code, template, re.compile(pattern + "(?: |$)")))
    return [each[1:] for each in sorted(found, key=lambda each: -each[0])]


def _value(text: str, spec: str) -> int | float | str | tuple[int | str, ...] | Message:
    if spec == "points":
        return tuple(map(int, re.findall(r"\d+", text)))
    if spec in ("list", "or", "commas"):
        return tuple(re.split(r", | and | or ", text))
    if spec in ("term", "date"):
        return text
    if re.fullmatch(_NUMBER, text):
        return float(text) if spec[-1:] in ("f", "g") else text
    if quantity := re.fullmatch(rf"({_NUMBER}) (°C|l|Wh)", text):
        code = {"°C": "celsius", "l": "litres", "Wh": "watt-hours"}[quantity[2]]
        return messages.message(code, value=float(quantity[1]))
    return next((Message(code=code) for code, entry in messages.catalogue().items() if entry["en"] == text), text)
