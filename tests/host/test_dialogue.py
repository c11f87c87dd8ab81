import pytest

from calorig.dialogue import Aborted, NobodyError, Operator, OutOfTriesError, Question, ask_until_valid
from calorig.support.errors import InputError

HOW_MANY = Question("count", "How many?")


class Typist(Operator):
    def __init__(self, *answers):
        self.answers, self.asked = list(answers), []

    def ask(self, question):
        self.asked.append(question.text)
        return self.answers.pop(0) if self.answers else None


def count(text):
    if not text.isdigit():
        raise InputError("Type digits.")
    return int(text)


def test_a_slip_is_asked_again_with_the_problem_in_front():
    typist = Typist("x", " 3 ")
    assert ask_until_valid(typist, HOW_MANY, count) == 3
    assert typist.asked == ["How many?", "Type digits. How many?"]


def test_a_doubted_value_stands_only_if_it_is_typed_twice():
    typist = Typist("70", "80", "80")
    assert ask_until_valid(typist, HOW_MANY, count, doubt=lambda _: "That is many.") == 80
    assert [text.startswith("That is many.") for text in typist.asked] == [False, True, True]


def test_the_preface_is_made_anew_for_each_asking():
    typist = Typist("x", "3")
    ask_until_valid(typist, HOW_MANY, count, preface=lambda problem: f"{len(typist.asked)}{problem}|")
    assert typist.asked == ["0|How many?", "1Type digits.|How many?"]


@pytest.mark.parametrize(("answers", "ending"), [(["x"], NobodyError), (["x", "y", "3"], OutOfTriesError)])
def test_no_usable_answer_ends_with_the_last_problem(answers, ending):
    with pytest.raises(ending) as raised:
        ask_until_valid(Typist(*answers), HOW_MANY, count, tries=2)
    assert raised.value.problem == "Type digits."


def test_an_abort_outweighs_the_answer():
    typist = Typist("3")
    typist.aborted = lambda: True
    with pytest.raises(Aborted):
        ask_until_valid(typist, HOW_MANY, count)
