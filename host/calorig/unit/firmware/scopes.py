"""Which names a piece of syntax binds and uses."""

import ast
from collections.abc import Iterable

NAME_FIELDS: dict[type, str] = {ast.Name: "id", ast.Attribute: "attr", ast.arg: "arg"}
NAME_FIELDS |= dict.fromkeys((ast.FunctionDef, ast.ClassDef, ast.ExceptHandler, ast.alias), "name")


def name_of(node: ast.AST) -> str:
    return getattr(node, NAME_FIELDS.get(type(node), ""), None) or ""


def bound(trees: Iterable[ast.AST]) -> set[str]:
    """With those of the scopes nested in them."""
    nodes = [node for tree in trees for node in ast.walk(tree) if not isinstance(node, ast.Attribute)]
    return {name_of(node) for node in nodes if not isinstance(getattr(node, "ctx", None), ast.Load)} - {""}


def variables(tree: ast.AST) -> set[str]:
    return {name_of(node) for node in ast.walk(tree) if not isinstance(node, ast.Attribute)} - {""}


def defined(body: list[ast.stmt]) -> set[str]:
    """At the top of a module or class."""
    named = [node for node in body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    return {node.name for node in named} | bound(node for node in body if node not in named)


def functions(tree: ast.Module) -> list[ast.FunctionDef]:
    """The outermost ones, and the methods."""
    methods = [member for node in tree.body if isinstance(node, ast.ClassDef) for member in node.body]
    return [node for node in tree.body + methods if isinstance(node, ast.FunctionDef)]


def is_called_by_text(name: str) -> bool:
    """By Python, or as a command on the wire."""
    return name.startswith(("__", "do_"))
