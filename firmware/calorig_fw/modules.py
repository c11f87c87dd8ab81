"""Giving back the heap of code that is no longer needed."""

import gc
import sys


def forget(beginnings: tuple[str, ...]) -> None:
    """The modules whose names begin so. Their code stays for as long as an object of theirs does."""
    for name in list(sys.modules):
        package, _, module = name.partition(".")
        if package.startswith("calorig") and any(module.startswith(one) for one in beginnings):
            del sys.modules[name]
            delattr(sys.modules[package], module)
    gc.collect()
