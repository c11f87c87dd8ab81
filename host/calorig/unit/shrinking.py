"""The firmware's source as it is flashed. MicroPython keeps every name that it reads, in its heap.

Annotations and docstrings go, small constants are written in place, and local and private names become short ones,
which each module uses again. Other public names stay as they are.
"""

import ast
import builtins
import itertools
import keyword
import string
from collections.abc import Iterable, Iterator

_PIN_MAP = "calorig_fw/pins.py"  # a board may have its own
_LARGEST_SMALL_INT = 2**30 - 1  # a larger one would be a new object wherever it stands, and so would a longer text
_LONGEST_SHARED_TEXT = 10
_Constants = dict[str, ast.expr]


def shrunk(sources: dict[str, bytes]) -> dict[str, bytes]:
    trees = {path: _Bare().visit(ast.parse(source)) for path, source in sources.items()}
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg}
    constants = {_dotted(path): {} if path == _PIN_MAP else _take_constants(tree) for path, tree in trees.items()}
    found = {}
    for path, tree in trees.items():
        _InPlace(tree, _dotted(path), constants).visit(tree)
        _shorten_members(tree, path, trees)
        _shorten_names(tree, keywords)
        found[path] = (ast.unparse(tree).replace("\n\n", "\n") + "\n").encode()
    return found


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
        return self.generic_visit(ast.Assign([node.target], node.value, lineno=0)) if node.value else None

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        return node.orelse if isinstance(node.test, ast.Name) and node.test.id == "TYPE_CHECKING" else node

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        """As MicroPython reads it. Versions of Python differ in how they would write it."""
        template, values = "", []
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                spec = "".join(ast.literal_eval(one) for one in getattr(part.format_spec, "values", []))
                template += "{" + (f"!{part.conversion:c}" if part.conversion > 0 else "") + (spec and f":{spec}") + "}"
                values.append(self.visit(part.value))
            else:
                template += ast.literal_eval(part).replace("{", "{{").replace("}", "}}")
        return ast.Call(ast.Attribute(ast.Constant(template), "format"), values, [])


class _InPlace(ast.NodeTransformer):
    """With every module's constants written out, and only those imports that are used."""

    def __init__(self, tree: ast.Module, name: str, constants: dict[str, _Constants]) -> None:
        self._values, self._used = dict(constants[name]), set(_names(tree))
        self._modules: dict[str, _Constants] = {}
        for node in ast.walk(tree):
            for alias in node.names if isinstance(node, ast.ImportFrom) else ():
                source = getattr(node, "module", "")
                self._modules[alias.asname or alias.name] = constants.get(f"{source}.{alias.name}", {})
                if value := constants.get(source, {}).get(alias.name):
                    self._values[alias.asname or alias.name] = value

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        node.names = [one for one in node.names if (one.asname or one.name) in self._used - self._values.keys()]
        return node if node.names else None

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        of_module = self._modules.get(node.value.id, {}) if isinstance(node.value, ast.Name) else {}
        return of_module.get(node.attr) or self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._values.get(node.id, node)


def _dotted(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def _take_constants(tree: ast.Module) -> _Constants:
    found: _Constants = {}
    for node in [node for node in tree.body if isinstance(node, ast.Assign) and len(node.targets) == 1]:
        names, values = (one.elts if isinstance(one, ast.Tuple) else [one] for one in (node.targets[0], node.value))
        is_plain = isinstance(node.targets[0], ast.Tuple) == isinstance(node.value, ast.Tuple)
        if is_plain and all(map(_is_small, values)) and ast.unparse(node.targets[0]).isupper():
            found |= dict(zip(map(ast.unparse, names), values, strict=True))
            tree.body.remove(node)
    return found


def _is_small(node: ast.expr) -> bool:
    value = node.value if isinstance(node, ast.Constant) else None
    if isinstance(value, str):
        return len(value) <= _LONGEST_SHARED_TEXT
    return isinstance(value, int) and value <= _LARGEST_SMALL_INT


def _shorten_members(tree: ast.Module, path: str, trees: dict[str, ast.Module]) -> None:
    """A private member belongs to its module, so a class that has one may not be extended in another."""
    attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    others = [one for other in trees.values() if other is not tree for one in _classes(other)]
    extended = {ast.unparse(base) for one in others for base in one.bases}
    for one in _classes(tree):
        if one.name in extended and any(_is_private(getattr(node, "attr", "")) for node in ast.walk(one)):
            raise ValueError(f"{path}: another module extends {one.name}, so its members must be public")
    names = [node.attr for node in attributes] + [method.name for method in _methods(tree)]
    new = _shortened(filter(_is_private, names), names, "")
    for node in attributes:
        node.attr = new.get(node.attr, node.attr)
    for method in _methods(tree):
        method.name = new.get(method.name, method.name)


def _shorten_names(tree: ast.Module, keywords: set[str]) -> None:
    defined = [node for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    imported = [node.asname or node.name for node in ast.walk(tree) if isinstance(node, ast.alias)]
    own = [node.name for node in defined] + [name for node in tree.body if node not in defined for name in _bound(node)]
    private = _shortened(filter(_is_private, own), (), "_")
    _rename(tree, private)
    for node in defined:
        node.name = private.get(node.name, node.name)
    kept = {"self", *keywords, *imported, *own, *dir(builtins)}
    for function in [*(node for node in defined if isinstance(node, ast.FunctionDef)), *_methods(tree)]:
        local = [name for name in _bound(function) if name not in kept]
        _rename(function, _shortened(local, {*_names(function), *kept} - {*local}, ""))


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith("__")


def _classes(tree: ast.Module) -> list[ast.ClassDef]:
    return [node for node in tree.body if isinstance(node, ast.ClassDef)]


def _methods(tree: ast.Module) -> list[ast.FunctionDef]:
    return [member for one in _classes(tree) for member in one.body if isinstance(member, ast.FunctionDef)]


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


def _shortened(names: Iterable[str], taken: Iterable[str], prefix: str) -> dict[str, str]:
    refused = {*taken, *keyword.kwlist}
    letters = (one for size in (1, 2) for one in itertools.product(string.ascii_letters, repeat=size))
    spellings = (prefix + "".join(one) for one in letters)
    return dict(zip(dict.fromkeys(names), (one for one in spellings if one not in refused), strict=False))
