"""Small wrong changes to a module, and putting one into the running process."""

import ast
import functools
import inspect
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_SWAPS: dict[type, type] = {
    **{ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt, ast.Eq: ast.NotEq, ast.NotEq: ast.Eq},
    **{ast.In: ast.NotIn, ast.NotIn: ast.In, ast.Is: ast.IsNot, ast.IsNot: ast.Is, ast.And: ast.Or, ast.Or: ast.And},
    **{ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.FloorDiv, ast.FloorDiv: ast.Mult, ast.Div: ast.Mult},
    **{ast.Mod: ast.FloorDiv, ast.LShift: ast.RShift, ast.RShift: ast.LShift, ast.BitXor: ast.BitOr},
    **{ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd},
}
_CALLS = {"min": "max", "max": "min", "all": "any", "any": "all", "ceiling": "rounded"}
REACHED: set[tuple[str, int]] = set()


@dataclass(frozen=True)
class Mutant:
    """`statement` is the line that a test must reach, or 0 for what is computed on import."""

    module: str
    line: int
    statement: int
    change: str
    place: int
    new: ast.AST


def parse(module: ModuleType) -> ast.Module:
    return ast.parse(Path(inspect.getfile(module)).read_bytes())


def mutants(module: ModuleType) -> list[Mutant]:
    found = []
    for place, (parent, field, index, statement) in enumerate(_places(parse(module))):
        node = getattr(parent, field) if index is None else getattr(parent, field)[index]
        for new in _changes(node):
            change = f"{ast.unparse(node)}  ->  {ast.unparse(new)}"
            found.append(Mutant(module.__name__, node.lineno, statement, change, place, new))
    return found


def harmless(module: ModuleType) -> Mutant:
    """The control: it goes the same way as the others, changes nothing, and must survive."""
    return Mutant(module.__name__, 1, 0, "nothing", 0, parse(module).body[0])


def apply(mutant: Mutant, modules: list[ModuleType]) -> None:
    """For good, so only in a fork. `modules` may hold constants that were computed with the sound code."""
    module = sys.modules[mutant.module]
    tree = parse(module)
    parent, field, index, _ = list(_places(tree))[mutant.place]
    if index is None:
        setattr(parent, field, mutant.new)
    else:
        getattr(parent, field)[index] = mutant.new
    _replace_functions(module, tree)
    before = dict(vars(module))
    exec(_constants(module, tree), vars(module))
    changed = [name for name, old in before.items() if isinstance(old, int) and vars(module)[name] != old]
    for name, other in sys.modules.items():
        if name.startswith(("calorig", "tests.")) and not name.startswith("calorig.sim."):
            names = vars(other)
            names.update({key: vars(module)[key] for key in changed if names.get(key) is before[key]})
            clear_caches(other)
    for other in modules:
        if other is not module:
            exec(_sound_constants(other), vars(other))


def clear_caches(module: ModuleType) -> None:
    for cached in [value for value in vars(module).values() if hasattr(value, "cache_clear")]:
        cached.cache_clear()


def restore(module: ModuleType) -> None:
    """Undo `watch`, and compile now what each fork will need."""
    _replace_functions(module, parse(module))
    _sound_constants(module)


def watch(module: ModuleType) -> None:
    """Make each statement of its functions note itself in REACHED."""

    class Probes(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> Any:
            self.generic_visit(node)
            if not isinstance(node, ast.stmt):
                return node
            return [*ast.parse(f"_reached(({module.__name__!r}, {node.lineno}))").body, node]

    vars(module)["_reached"] = REACHED.add
    _replace_functions(module, Probes().visit(parse(module)))


def _places(
    parent: ast.AST, statement: int = 0, called: bool = False
) -> Iterator[tuple[ast.AST, str, int | None, int]]:
    for field, value in ast.iter_fields(parent):
        if field in ("annotation", "returns", "decorator_list") or isinstance(parent, ast.JoinedStr):
            continue
        inside = called or isinstance(parent, ast.FunctionDef)
        children: Any = enumerate(value) if isinstance(value, list) else [(None, value)]
        for index, node in children:
            is_field = isinstance(parent, ast.ClassDef) and not isinstance(node, ast.FunctionDef)  # never applied
            if isinstance(node, ast.AST) and not is_field:
                line = node.lineno if inside and isinstance(node, ast.stmt) else statement
                if isinstance(parent, ast.FunctionDef) and field == "args":
                    line = parent.body[0].lineno
                yield parent, field, index, line
                yield from _places(node, line, inside)


def _changes(node: ast.AST) -> Iterator[ast.AST]:
    match node:
        case ast.Compare(left, ops, others):
            for index, op in enumerate(ops):
                yield ast.Compare(left, [*ops[:index], _SWAPS[type(op)](), *ops[index + 1 :]], others)
        case ast.BinOp(left, op, right) if type(op) in _SWAPS:
            yield ast.BinOp(left, _SWAPS[type(op)](), right)
        case ast.AugAssign(target, op, value) if type(op) in _SWAPS:
            yield ast.AugAssign(target, _SWAPS[type(op)](), value)
        case ast.BoolOp(op, values):
            yield ast.BoolOp(_SWAPS[type(op)](), values)
        case ast.UnaryOp(ast.Not() | ast.USub(), operand) | ast.Call(ast.Name("abs"), [operand]):
            yield operand
        case ast.Call(ast.Name(name), arguments, keywords) if name in _CALLS:
            yield ast.Call(ast.Name(_CALLS[name], ast.Load()), arguments, keywords)
        case ast.IfExp(_, body, otherwise):
            yield from (body, otherwise)
        case ast.Constant(bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(int(value)):
            yield ast.Constant(value + max(1, value // 100))
        case ast.Constant(float(value)):
            yield ast.Constant(value * 1.01)
        case ast.Raise(exc=ast.Call()) | ast.Expr(ast.Call()):
            yield ast.Pass()


def _replace_functions(module: ModuleType, tree: ast.Module) -> None:
    """In place, since other modules hold the functions and classes themselves."""
    fresh = dict(vars(module))
    exec(_compiled(module, tree), fresh)
    for old, new in zip(_functions(vars(module), module), _functions(fresh, module), strict=True):
        old.__code__, old.__defaults__ = new.__code__, new.__defaults__


def _functions(names: Any, module: ModuleType) -> Iterator[FunctionType]:
    for value in list(names.values()):
        if isinstance(value, functools.cached_property):
            value = value.func
        value = inspect.unwrap(getattr(value, "fget", value))
        if isinstance(value, type) and value.__module__ == module.__name__:
            yield from _functions(vars(value), module)
        elif isinstance(value, FunctionType) and value.__code__.co_filename == module.__file__:
            yield value


def _constants(module: ModuleType, tree: ast.Module) -> CodeType:
    statements = [node for node in tree.body if not isinstance(node, ast.FunctionDef | ast.ClassDef)]
    return _compiled(module, ast.Module(statements, []))


@functools.cache
def _sound_constants(module: ModuleType) -> CodeType:
    return _constants(module, parse(module))


def _compiled(module: ModuleType, tree: ast.Module) -> CodeType:
    return compile(ast.fix_missing_locations(tree), inspect.getfile(module), "exec")
