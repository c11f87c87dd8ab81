"""Running the firmware's files with a private `import`, so that each board has its own state."""

import builtins
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

PACKAGE = "calorig_fw"


@cache
def _code(name: str) -> CodeType:
    spec = find_spec(PACKAGE)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(PACKAGE)
    path = Path(spec.origin).with_name(f"{name}.py")
    return compile(path.read_bytes(), str(path), "exec")


class FirmwareFiles:
    """`supplied` stands in for MicroPython's modules. The core holds no state, so it is the host's own."""

    def __init__(self, supplied: dict[str, Any]) -> None:
        self._supplied = supplied
        self._loaded: dict[str, ModuleType] = {}
        self._builtins = vars(builtins) | {"__import__": self._import}

    def load(self, name: str) -> Any:
        if name not in self._loaded:
            module = self._loaded[name] = ModuleType(f"{PACKAGE}.{name}")
            vars(module)["__builtins__"] = self._builtins
            exec(_code(name), vars(module))
        return self._loaded[name]

    def _import(self, name: str, _globals: Any = None, _locals: Any = None, wanted: Any = (), level: int = 0) -> Any:
        if name in self._supplied:
            return self._supplied[name]
        if name == PACKAGE:
            package = ModuleType(PACKAGE)
            vars(package).update({part: self.load(part) for part in wanted})
            return package
        if name.startswith(f"{PACKAGE}."):
            return self.load(name.partition(".")[2])
        return __import__(name, fromlist=wanted or ())
