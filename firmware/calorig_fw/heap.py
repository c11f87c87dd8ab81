"""Keeping room in the heap, which holds all the code that is loaded as well as the data."""

import gc
import sys


class Borrowed:
    """The modules that are loaded from now on. After `give_back`, their code stays only as long as it is in use."""

    def __init__(self) -> None:
        self._before = list(sys.modules)

    def give_back(self) -> None:
        for name in list(sys.modules):
            package, _, module = name.partition(".")
            if module and name not in self._before:
                del sys.modules[name]
                delattr(sys.modules[package], module)
        tidy()


def tidy() -> None:
    """If the collector waited for a full heap, what lasts would be strewn all over it, and leave no large gap."""
    gc.collect()
    gc.threshold(gc.mem_free() // 2)
