"""The firmware's source as it is flashed. MicroPython keeps every name that it reads, in its heap.

Annotations and docstrings go, private constants are written in place, and local and private names become short ones.
Public names stay as they are.
"""

import ast
import builtins
import itertools
import keyword
import string
from collections.abc import Iterable, Iterator

_LARGEST_SMALL_INT = 2**30 - 1  # a larger one would be a new object wherever it stands


def shrunk(sources: dict[str, bytes]) -> dict[str, bytes]:
    trees = {path: _Bare().visit(ast.parse(source)) for path, source in sorted(sources.items())}
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg}
    attributes = [node.attr for node in nodes if isinstance(node, ast.Attribute)]
    attributes += [method.name for method in _methods(nodes)]
    members = _shortened(filter(_is_private, attributes), attributes)
    for node in nodes:
        if isinstance(node, ast.Attribute):
            node.attr = members.get(node.attr, node.attr)
    for method in _methods(nodes):
        method.name = members.get(method.name, method.name)
    return {path: _module(tree, keywords).encode() for path, tree in trees.items()}


class _Bare(ast.NodeTransformer):
    """Without what only a reader or a type checker needs."""

    def generic_visit(self, node: ast.AST) -> ast.AST:
        super().generic_visit(node)
        if isinstance(node, ast.FunctionDef):
            node.returns = None
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.body:
            node.body = [ast.Pass()]
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.arg:
        return ast.arg(node.arg)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return node.value and self.generic_visit(ast.Assign([node.target], node.value, lineno=0))

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        return None if ast.unparse(node.targets[0]) == "TYPE_CHECKING" else self.generic_visit(node)

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        return node.orelse if ast.unparse(node.test) == "TYPE_CHECKING" else node

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        """As MicroPython reads it. Versions of Python differ in how they would write it."""
        template, values = "", []
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                spec = "".join(one.value for one in getattr(part.format_spec, "values", []))
                template += (
                    "{" + ("!" + chr(part.conversion) if part.conversion > 0 else "") + (spec and ":" + spec) + "}"
                )
                values.append(self.visit(part.value))
            else:
                template += ast.literal_eval(part).replace("{", "{{").replace("}", "}}")
        return ast.Call(ast.Attribute(ast.Constant(template), "format"), values, [])


class _InPlace(ast.NodeTransformer):
    """With these constants written out, and only those imports that are still `used`."""

    def __init__(self, constants: dict[str, ast.expr], used: set[str]) -> None:
        self._constants, self._used = constants, used

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        node.names = [alias for alias in node.names if (alias.asname or alias.name) in self._used]
        return node if node.names else None

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        return None if ast.unparse(node.targets[0]) in self._constants else self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._constants.get(node.id, node)


def _module(tree: ast.Module, keywords: set[str]) -> str:
    assigned = [node for node in tree.body if isinstance(node, ast.Assign) and _is_small(node.value)]
    constants = {name: node.value for node in assigned if _is_private(name := ast.unparse(node.targets[0]))}
    tree = _InPlace(constants, set(_names(tree))).visit(tree)
    nodes = list(ast.walk(tree))
    outer = [node for node in tree.body if not isinstance(node, ast.FunctionDef | ast.ClassDef)]
    defined = [node for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    imported = [node.asname or node.name for node in nodes if isinstance(node, ast.alias)]
    own = [node.name for node in defined] + [name for node in outer for name in _bound(node)]
    private = {name: "_" + short for name, short in _shortened(filter(_is_private, own), ()).items()}
    _rename(tree, private)
    for node in defined:
        node.name = private.get(node.name, node.name)
    kept = {"self", *keywords, *imported, *own, *dir(builtins)}
    for function in [*(node for node in defined if isinstance(node, ast.FunctionDef)), *_methods(nodes)]:
        local = [name for name in _bound(function) if name not in kept]
        _rename(function, _shortened(local, {*_names(function), *kept} - {*local}))
    return ast.unparse(tree).replace("\n\n", "\n") + "\n"


def _is_small(value: ast.expr) -> bool:
    return isinstance(value, ast.Constant) and isinstance(value.value, int) and value.value <= _LARGEST_SMALL_INT


def _is_private(name: str) -> bool:
    return name.startswith("_") and name.isidentifier() and not name.startswith("__")


def _methods(nodes: list[ast.AST]) -> list[ast.FunctionDef]:
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    return [member for one in classes for member in one.body if isinstance(member, ast.FunctionDef)]


def _names(tree: ast.AST) -> list[str]:
    return [node.id for node in ast.walk(tree) if isinstance(node, ast.Name)]


def _bound(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.arg):
            yield node.arg
        elif isinstance(node, ast.ExceptHandler) and node.name:
            yield node.name


def _rename(tree: ast.AST, new: dict[str, str]) -> None:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = new.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = new.get(node.arg, node.arg)
        elif isinstance(node, ast.ExceptHandler) and node.name:
            node.name = new.get(node.name, node.name)


def _shortened(names: Iterable[str], taken: Iterable[str]) -> dict[str, str]:
    refused = {*taken, *keyword.kwlist}
    spellings = ("".join(one) for size in (1, 2) for one in itertools.product(string.ascii_letters, repeat=size))
    return dict(zip(dict.fromkeys(names), (one for one in spellings if one not in refused), strict=False))
