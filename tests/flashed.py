"""Writing to the flashed firmware's REPL in the source's names."""

import ast

from calorig.unit import firmware
from calorig.unit.firmware.linking import FullNames


class _ShortNames(ast.NodeTransformer):
    def __init__(self, program):
        self._program = program

    def visit_Name(self, node):
        module, _, name = node.id.rpartition(".")
        if not module:
            return ast.Name(name, node.ctx)
        home = ast.parse(f"__import__({self._program.homes[module]!r}, None, None, ['_'])", mode="eval").body
        return ast.Attribute(home, self._program.names[node.id], node.ctx)

    def visit_Attribute(self, node):
        return ast.Attribute(self.visit(node.value), self._program.names.get(node.attr, node.attr), node.ctx)

    def visit_FunctionDef(self, node):
        node.name = node.name.lstrip(".")
        return self.generic_visit(node)


def as_flashed(source, program=None):
    """It imports with `from`, and at its top."""
    program, tree = program or firmware.program(), ast.parse(source)
    packages = {module.partition(".")[0] for module in program.homes}
    FullNames("", tree, {*program.homes, *packages}).visit(tree)
    return ast.unparse(_ShortNames(program).visit(tree))
