"""The files that make up the firmware, as they lie in the unit's file system."""

import hashlib
import os

_PIECE = 512


def sha256() -> bytes:
    """Over each file's path, a NUL and its content, in the order of the paths."""
    paths = ["main.py"] if "main.py" in os.listdir("/") else []
    for folder in ("calorig_core", "calorig_fw"):
        paths += [folder + "/" + name for name in os.listdir("/" + folder)]
    digest = hashlib.sha256()
    for path in sorted(paths):
        digest.update(path.encode() + b"\0")
        with open("/" + path, "rb") as file:
            while piece := file.read(_PIECE):
                digest.update(piece)
    return bytes(digest.digest())
