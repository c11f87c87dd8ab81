"""Joining the modules that are always loaded together, since each module and each import costs heap.

On the way, all that a module defines goes by its full name, such as `calorig_core.heat.energy_uj`.
"""

import ast
from graphlib import TopologicalSorter

from calorig.unit.firmware import scopes

_AS_THEY_ARE = ("pins",)  # a board may have its own
Trees = dict[str, ast.Module]  # by the modules' dotted names


class FullNames(ast.NodeTransformer):
    """Of the imports from `modules`, only those within a function stay, as yet without their names."""

    def __init__(self, module: str, tree: ast.Module, modules: set[str]) -> None:
        self._modules, self._locals = modules, [set[str]()]
        own = [node for node in tree.body if not isinstance(node, ast.Import | ast.ImportFrom)]
        self._full = {name: f"{module}.{name}" for name in scopes.defined(own)}

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        kept: list[ast.stmt] = []
        for alias in node.names:
            full = f"{node.module}.{alias.name}"
            if full in self._modules or (node.module in self._modules and alias.name not in _AS_THEY_ARE):
                self._full[alias.asname or alias.name] = full
                self._locals[-1] -= {alias.name}
                if len(self._locals) > 1:
                    kept.append(ast.ImportFrom(full if full in self._modules else node.module, [], 0))
            else:
                kept.append(ast.ImportFrom(node.module, [alias], 0))
        return kept

    def visit_Module(self, node: ast.Module) -> ast.AST:
        for one in node.body:
            if isinstance(one, ast.FunctionDef | ast.ClassDef):
                one.name = self._full[one.name]
        return self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        self._locals.append(self._locals[-1] | scopes.bound([node.args, *node.body]))
        self.generic_visit(node)
        self._locals.pop()
        return node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return node if node.id in self._locals[-1] else ast.Name(self._full.get(node.id, node.id), node.ctx)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self.generic_visit(node)
        owner = node.value.id if isinstance(node.value, ast.Name) else ""
        return ast.Name(f"{owner}.{node.attr}", node.ctx) if owner in self._modules else node


def homes(trees: Trees, main: str) -> dict[str, str]:
    """For each module that is used, the one that it becomes part of. Each comes after those that it needs.

    `main` takes all that it needs. Of the others, those go together that the same late imports bring in.
    """
    needs = {name: sorted({_module(full) for full in _from_elsewhere(tree)}) for name, tree in trees.items()}
    late = sorted({node.module or "" for tree in trees.values() for node in _late_imports(tree)})
    loads = {name: _reached(name, needs) for name in [main, *late]}
    order = [name for name in TopologicalSorter(needs).static_order() if any(name in one for one in loads.values())]
    causes = {
        name: (main,) if name in loads[main] else tuple(one for one in late if name in loads[one]) for name in order
    }
    last = {causes[name]: name for name in order}
    return {name: last[causes[name]] for name in order}


def joined(trees: Trees, home_of: dict[str, str]) -> Trees:
    """Each with the imports that it needs of the others. A late one of constants alone is left with `__name__`."""
    found = {home: ast.Module([], []) for home in home_of.values()}
    for name, home in home_of.items():
        found[home].body += trees[name].body
    for tree in found.values():
        for function in scopes.functions(tree):
            for node in _late_imports(function):
                used = sorted(full for full in scopes.variables(function) if _module(full) == node.module)
                node.module, node.names = home_of[node.module or ""], [ast.alias(full) for full in used or ["__name__"]]
        tree.body[:0] = [ast.ImportFrom(home_of[_module(full)], [ast.alias(full)], 0) for full in _from_elsewhere(tree)]
    return found


def _module(full: str) -> str:
    return full.rpartition(".")[0]


def _late_imports(tree: ast.AST) -> list[ast.ImportFrom]:
    return [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and not node.names]


def _from_elsewhere(tree: ast.Module) -> list[str]:
    """The full names that must be there when the module has been loaded."""
    found = set()
    for node in tree.body:
        for part in [*node.bases, *node.body] if isinstance(node, ast.ClassDef) else [node]:
            at_hand = {"", *(one.module for one in _late_imports(part))}
            found |= {full for full in scopes.variables(part) - scopes.bound([part]) if _module(full) not in at_hand}
    return sorted(found - scopes.defined(tree.body))


def _reached(name: str, needs: dict[str, list[str]]) -> set[str]:
    found, left = set(), [name]
    while left:
        found.add(one := left.pop())
        left += [other for other in needs[one] if other not in found]
    return found
