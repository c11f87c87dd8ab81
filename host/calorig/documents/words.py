"""A document's words, numbers and dates in one language."""

import datetime
import functools
import tomllib
from collections.abc import Iterable
from importlib import resources
from typing import Annotated, Literal, get_args

from calorig.domain import messages
from calorig.support.model import one_of

_Language = Literal["en", "de", "da"]
Language = Annotated[_Language, one_of(_Language)]


class Words:
    def __init__(self, language: str) -> None:
        self.language = language
        self._phrases = phrases(language)

    def __call__(self, key: str, **values: object) -> str:
        return self._phrases[key].format(**values)

    def term(self, key: str) -> str:
        """A term of a budget. A later release's record may have one that is unknown here."""
        return self._phrases.get(f"term_{key}", key.replace("_", " "))

    def entered(self, text: str | None) -> str:
        """What a person entered. A few usual words, such as "intact", are known in each language."""
        return self._phrases.get(f"entered_{text.casefold()}", text) if text else self("not_stated")

    def plan(self, name: str) -> str:
        """A shipped plan's name in words. A laboratory's own stays as it is."""
        return self._phrases.get(f"plan_{name}", name)

    def points(self, numbers: Iterable[int]) -> str:
        """With the noun, so that "point 3" is not taken for a count."""
        return messages.say(messages.message("point-list", points=list(numbers)), self.language, "document")

    def number(self, value: float | None, decimals: int | None = None, signed: bool = False) -> str:
        """With no `decimals`, as many as it has. Digits are not grouped, since a group's sign could be misread."""
        if value is None:
            return "\N{EN DASH}"
        digits = f"{abs(value):.6f}".rstrip("0").rstrip(".") if decimals is None else f"{abs(value):.{decimals}f}"
        sign = "" if float(digits) == 0 else "\N{MINUS SIGN}" if value < 0 else "+" if signed else ""
        return sign + digits.replace(".", self._phrases["decimal_sign"])

    def date(self, day: datetime.date) -> str:
        return day.strftime(self._phrases["date"])


def means(entered: str | None, word: str) -> bool:
    """Whether a person entered this usual word, in any of the languages."""
    return (entered or "").casefold() in {phrases(language)[f"entered_{word}"] for language in get_args(_Language)}


@functools.cache
def phrases(language: str) -> dict[str, str]:
    return tomllib.loads(resources.files(__package__).joinpath("languages", f"{language}.toml").read_text("utf-8"))
