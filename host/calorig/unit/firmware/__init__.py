"""The files of the unit's file system: the firmware and the core, made small and compiled.

All the code that runs lies in the chip's heap, of which a third must stay free.
"""

import ast
import functools
import tempfile
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from calorig.unit.firmware import linking, shrinking
from calorig.unit.firmware.short_names import rename, short_names

PACKAGES = ("calorig_core", "calorig_fw")
_PIN_MAP = "calorig_fw/pins.py"  # stays a text, since a board may have its own
_MAIN = b"from calorig_fw.main import run; run()\n"


@dataclass(frozen=True)
class Program:
    """`sources` are by module. `homes` tells where a module has gone, and `names` what a name has become."""

    sources: dict[str, str]
    homes: dict[str, str]
    names: dict[str, str]


def folder(package: str) -> Path:
    """It is found, and never imported."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(package)
    return Path(spec.origin).parent


def files(replaced: dict[str, bytes]) -> dict[str, bytes]:
    """By path, with those that a board has in their place."""
    return dict(sorted((_usual() | replaced).items()))


def linked(sources: dict[str, bytes], main: str) -> Program:
    """The program that begins with the function `run` of the module `main`."""
    trees = {name: shrinking.Bare().visit(ast.parse(source)) for name, source in sources.items()}
    for name, tree in trees.items():
        linking.FullNames(name, tree, set(trees)).visit(tree)
    shrinking.write_constants_in_place(trees)
    shrinking.drop_unused(trees, f"{main}.run")
    homes = linking.homes(trees, main)
    trees = linking.joined(trees, homes)
    names = short_names(trees, {f"{main}.run": "run"})
    for tree in trees.values():
        rename(tree, names)
    return Program({name: ast.unparse(tree) for name, tree in trees.items()}, homes, names)


@functools.cache
def program() -> Program:
    paths = sorted(path for package in PACKAGES for path in folder(package).glob("*.py") if not path.match(_PIN_MAP))
    names = [f"{path.parent.name}.{path.stem}".removesuffix(".__init__") for path in paths]
    return linked(dict(zip(names, map(Path.read_bytes, paths), strict=True)), "calorig_fw.main")


@functools.cache
def _usual() -> dict[str, bytes]:
    import mpy_cross

    pins = shrinking.Bare().visit(ast.parse((folder("calorig_fw").parent / _PIN_MAP).read_bytes()))
    found = {"main.py": _MAIN, _PIN_MAP: ast.unparse(pins).encode()}
    with tempfile.TemporaryDirectory() as work:
        source, compiled = Path(work, "in.py"), Path(work, "out.mpy")
        for module, text in program().sources.items():
            source.write_bytes(text.encode())
            # The third level leaves out line numbers, and all files go by one name.
            if mpy_cross.run("-O3", "-s", "-", "-o", compiled, source).wait():
                raise SyntaxError(f"mpy-cross could not compile {module}")
            found[module.replace(".", "/") + ".mpy"] = compiled.read_bytes()
    return found
