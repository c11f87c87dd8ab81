"""The firmware's source without what the chip has no use for."""

import ast

from calorig.unit.firmware import scopes
from calorig.unit.firmware.linking import Trees

_LARGEST_SMALL_INT = 2**30 - 1  # a larger one would be a new object wherever it stands, and so would a longer text
_LONGEST_SHARED_TEXT = 10


class Bare(ast.NodeTransformer):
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
        return self.generic_visit(ast.Assign([node.target], node.value, lineno=0)) if node.value else None

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        return node.orelse if isinstance(node.test, ast.Name) and node.test.id == "TYPE_CHECKING" else node

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        """As a call of `format`, since later versions of Python write f-strings that MicroPython cannot read."""
        template, values = "", []
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                spec = "".join(ast.literal_eval(one) for one in getattr(part.format_spec, "values", []))
                template += "{" + (f"!{part.conversion:c}" if part.conversion > 0 else "") + (spec and f":{spec}") + "}"
                values.append(self.visit(part.value))
            else:
                template += ast.literal_eval(part).replace("{", "{{").replace("}", "}}")
        return ast.Call(ast.Attribute(ast.Constant(template), "format"), values, [])


def write_constants_in_place(trees: Trees) -> None:
    constants: dict[str, ast.expr] = {}

    class InPlace(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.AST:
            return constants.get(node.id, node)

    for tree in trees.values():
        for node in list(tree.body):
            if small := _small_constants(node):
                constants |= small
                tree.body.remove(node)
    for tree in trees.values():
        InPlace().visit(tree)


def drop_unused(trees: Trees, entry: str) -> None:
    """What only the PC uses, and the methods that only say what a subclass must have."""
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    used = {entry} | {scopes.name_of(node) for node in nodes if isinstance(getattr(node, "ctx", None), ast.Load)}

    def is_needed(node: ast.stmt) -> bool:
        if isinstance(node, ast.FunctionDef) and ast.unparse(node.body[0]) == "raise NotImplementedError":
            return False
        names = scopes.defined([node])
        return not names or any(name in used or scopes.is_called_by_text(name) for name in names)

    owners = [node for node in nodes if isinstance(node, ast.Module | ast.ClassDef)]
    if any(not is_needed(node) for owner in owners for node in owner.body):
        for owner in owners:
            owner.body = list(filter(is_needed, owner.body)) or [ast.Pass()]
        drop_unused(trees, entry)


def _small_constants(node: ast.stmt) -> dict[str, ast.expr]:
    match node:
        case ast.Assign([ast.Name(name)], value) if _is_small(value):
            return {name: value}
        case ast.Assign([ast.Tuple(names)], ast.Tuple(values)) if all(map(_is_small, values)):
            return dict(zip(map(scopes.name_of, names), values, strict=True))
    return {}


def _is_small(node: ast.expr) -> bool:
    value = node.value if isinstance(node, ast.Constant) else None
    if isinstance(value, str):
        return len(value) <= _LONGEST_SHARED_TEXT
    return isinstance(value, int) and value <= _LARGEST_SMALL_INT
