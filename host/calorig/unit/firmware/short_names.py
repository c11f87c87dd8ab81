"""Short names for the firmware's own. MicroPython keeps each name that it has met in its heap, for good.

So names share a letter or two wherever no module, class or function has both.
"""

import ast
import itertools
import keyword
import string
from collections import defaultdict
from collections.abc import Iterator

from calorig.unit.firmware import scopes
from calorig.unit.firmware.linking import Trees

# Methods of the chip's objects, and Python's types, whose names the program may use for members of its own too.
_CHIP_METHODS = ("active", "any", "digest", "exec", "feed", "init", "poll", "put", "read", "register", "value", "write")
_TYPES = (bytearray, bytes, dict, int, list, set, str, tuple)


def short_names(trees: Trees, given: dict[str, str]) -> dict[str, str]:
    """By the names that they stand for, with those that are `given`."""
    classes = {node.name: node for tree in trees.values() for node in tree.body if isinstance(node, ast.ClassDef)}
    members = [_members(one, classes) for one in classes.values()]
    functions = [scopes.variables(one) for tree in trees.values() for one in scopes.functions(tree)]
    neighbours: dict[str, set[str]] = defaultdict(set)
    for scope in [scopes.defined(tree.body) for tree in trees.values()] + members + functions:
        for name in scope:
            neighbours[name] |= scope
    kept, found = _to_keep(trees, set().union(*members)) | set(given.values()), dict(given)
    for name in sorted(neighbours.keys() - kept - given.keys(), key=lambda name: (-len(neighbours[name]), name)):
        taken = {found.get(other) for other in neighbours[name]}
        found[name] = next(one for one in _spellings() if one not in taken and one not in kept)
    return found


def rename(tree: ast.AST, new: dict[str, str]) -> None:
    for node in ast.walk(tree):
        if scopes.name_of(node) in new:
            setattr(node, scopes.NAME_FIELDS[type(node)], new[scopes.name_of(node)])


def _spellings() -> Iterator[str]:
    letters = (one for size in (1, 2) for one in itertools.product(string.ascii_letters, repeat=size))
    return (one for one in map("".join, letters) if not keyword.iskeyword(one))


def _to_keep(trees: Trees, members: set[str]) -> set[str]:
    """The names that the program has not made, or that it also uses as keywords or texts."""
    found = {"self", *_CHIP_METHODS, *(name for kind in _TYPES for name in dir(kind))}
    for tree in trees.values():
        nodes = list(ast.walk(tree))
        imported = {node.name for node in nodes if isinstance(node, ast.alias) and node.name.isidentifier()}
        found |= imported | set(filter(scopes.is_called_by_text, map(scopes.name_of, nodes)))
        for part in tree.body + scopes.functions(tree):
            found |= set(filter(str.isidentifier, scopes.variables(part) - scopes.bound([part])))
        for node in nodes:
            if isinstance(node, ast.Constant | ast.keyword):
                found.add(str(node.value if isinstance(node, ast.Constant) else node.arg))
            elif isinstance(node, ast.Attribute):
                is_own = node.attr in members and scopes.name_of(node.value) not in imported
                found |= set() if is_own else {node.attr}
    return found


def _members(one: ast.ClassDef, classes: dict[str, ast.ClassDef]) -> set[str]:
    """With those that it inherits, and the names that its methods' heads read."""
    found = scopes.defined(one.body)
    for node in ast.walk(one):
        if isinstance(node, ast.Attribute) and scopes.name_of(node.value) == "self":
            found.add(node.attr)
        elif isinstance(node, ast.FunctionDef):
            found = found.union(*map(scopes.variables, node.args.defaults + node.decorator_list))
    bases = [classes[name] for name in map(scopes.name_of, one.bases) if name in classes]
    return found.union(*(_members(base, classes) for base in bases))
