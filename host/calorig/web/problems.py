"""An error as the page says it."""

import re

from calorig.documents import refusals
from calorig.support.errors import CalorigError
from calorig.web import labels

_RESCUED = '\n{"format":'  # a run that could be saved nowhere follows its message, and not a letter of it may change
_FOR_A_TERMINAL = r"(?:`calorig |run: calorig |CALORIG_[A-Z]|(?<= )--[a-z])"
_INSIDE = r"(?:[^.;\n]|\.(?=\S))*"  # a point within a number or a file's name ends no sentence
_CLAUSE = re.compile(rf"(?:;|:(?= run `)) {_INSIDE}?{_FOR_A_TERMINAL}{_INSIDE}")
_SENTENCE = re.compile(rf"(?<=[.?]) (?=[A-Z`]){_INSIDE}?{_FOR_A_TERMINAL}{_INSIDE}[.;]?")


def in_page_words(error: CalorigError) -> str:
    """With the page's next step in place of the command's, where the catalogue has one."""
    return for_the_page(refusals.in_words(error, "page"))


def for_the_page(text: str) -> str:
    """For words that have no entry in the catalogue, such as a model's, a port's or those in an old record.

    The cause stays. A next step that only a terminal can take is left out.
    """
    words, rescued, record = text.partition(_RESCUED)
    return labels.in_text(_SENTENCE.sub("", _CLAUSE.sub("", words))) + rescued + record
