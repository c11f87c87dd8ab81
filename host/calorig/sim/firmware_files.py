"""Running the firmware's files with a private `import`, so that each board has its own state."""

import builtins
from functools import cache, cached_property
from io import BytesIO
from pathlib import PurePosixPath
from types import CodeType, ModuleType
from typing import Any

from calorig.unit import firmware

PACKAGE = "calorig_fw"


@cache
def _code(name: str) -> CodeType:
    path = firmware.folder(PACKAGE) / f"{name}.py"
    return compile(path.read_bytes(), str(path), "exec")


class Flash:
    """The Pico's file system, for reading. `files` maps paths to contents, and may be changed."""

    def __init__(self, replaced: dict[str, bytes]) -> None:
        self.replaced = replaced  # for a board other than the default

    @cached_property
    def files(self) -> dict[str, bytes]:
        return firmware.files(self.replaced)

    def listdir(self, folder: str) -> list[str]:
        return [PurePosixPath(path).name for path in self.files if str(PurePosixPath("/", path).parent) == folder]

    def open(self, path: str, mode: str) -> BytesIO:
        return BytesIO(self.files[path.lstrip("/")])


class FirmwareFiles:
    """`supplied` stands in for MicroPython's modules. The core holds no state, so it is the host's own."""

    def __init__(self, supplied: dict[str, Any], flash: Flash) -> None:
        self._supplied = supplied
        self._replaced = flash.replaced
        self._loaded: dict[str, ModuleType] = {}
        self._builtins = vars(builtins) | {"__import__": self._import, "open": flash.open}

    def load(self, name: str) -> Any:
        if name not in self._loaded:
            module = self._loaded[name] = ModuleType(f"{PACKAGE}.{name}")
            vars(module)["__builtins__"] = self._builtins
            exec(self._replaced.get(f"{PACKAGE}/{name}.py") or _code(name), vars(module))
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
