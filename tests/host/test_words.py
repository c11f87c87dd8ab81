"""Only a next step for the command may name an option, a variable or a verb: all other words reach the page too."""

import ast
import re
import string
from pathlib import Path

import pytest

import calorig
from calorig.domain.messages import catalogue

SOURCE = Path(calorig.__file__).parent
# These work only at a terminal, so their findings and prompts may name anything. Their errors are still checked.
TERMINAL_WORK = ("upkeep/flash/", "upkeep/onsite/")
OF_THE_COMMAND = re.compile(r"(?<![\w-])--[a-z]|CALORIG_|(`|: )calorig \w")
A_VARIABLES_NAME = re.compile(r"CALORIG_\w+")


def fields(words):
    return {name for _, name, _, _ in string.Formatter().parse(words) if name}


def is_for_the_command(call, keyword):
    """`command=`, or a message's value that only its entry's `command` uses."""
    code = call.args[0].value if call.args and isinstance(call.args[0], ast.Constant) else None
    entry = dict(catalogue().get(code, {}))
    only_there = fields(entry.pop("command", "")).difference(*map(fields, entry.values()))
    return keyword.arg in {"command", *only_there}


def texts(node):
    """Each text in this code, but for docstrings and what only the command says, such as a name ending in command."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node
    elif isinstance(node, ast.Call):
        for part in (node.func, *node.args, *(one for one in node.keywords if not is_for_the_command(node, one))):
            yield from texts(part)
    elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).lower().endswith("command"):
        return
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from texts(child)


def misplaced(source, errors_only=False):
    tree = ast.parse(source)
    parts = [node for node in ast.walk(tree) if isinstance(node, ast.Raise)] if errors_only else [tree]
    return [
        f"line {text.lineno}: {text.value}"
        for part in parts
        for text in texts(part)
        if OF_THE_COMMAND.search(text.value) and not A_VARIABLES_NAME.fullmatch(text.value)
    ]


def test_the_catalogue_names_options_only_to_the_command():
    found = [
        (code, key)
        for code, entry in catalogue().items()
        for key, words in entry.items()
        if key != "command" and OF_THE_COMMAND.search(words)
    ]
    assert not found, "\n".join(map(str, found))


def test_the_library_names_options_only_to_the_command():
    names = [path.relative_to(SOURCE).as_posix() for path in SOURCE.rglob("*.py")]
    found = [
        f"{name}, {text}"
        for name in names
        if not name.startswith("cli/")
        for text in misplaced((SOURCE / name).read_text("utf-8"), name.startswith(TERMINAL_WORK))
    ]
    assert not found, "\n".join(map(str, found))


@pytest.mark.parametrize(
    ("source", "count"),
    [
        ('raise InputError(f"{name} is empty. Leave out --plan.")', 1),
        ('raise InputError("No.", advice="Set CALORIG_HOME.", page="Run `calorig doctor`.")', 2),
        ('raise InputError("No.", command="Give --plan.")', 0),
        ('message("setting-unknown", question="Which --kind", option="--kind")', 1),
        ('Question("jump", "If it is right, give --accept-jumps.")', 1),
    ],
)
def test_the_search_finds_what_it_is_for(source, count):
    assert len(misplaced(source)) == count
