"""The archives that earlier releases made, and what they printed of them. Never make these samples anew."""

import copy
import functools
import gzip
import json

from tests.support import SAMPLES


def folder(version):
    return SAMPLES / f"evaluation-{version}"


@functools.cache
def printed_by(version):
    return json.loads(gzip.decompress((folder(version) / "printed.json.gz").read_bytes()))


def names(version):
    """Of the runs, without the on-site results."""
    return [name for name, printed in printed_by(version)["runs"].items() if "report" in printed]


def record(version, name):
    return copy.deepcopy(printed_by(version)["runs"][name]["json"])


def keys_of(then, now):
    """`now` without the keys that were added since."""
    if isinstance(then, dict):
        return {key: keys_of(value, now[key]) for key, value in then.items()}
    if isinstance(then, list):
        return [keys_of(*pair) for pair in zip(then, now, strict=True)]
    return now


def edited(document, changes):
    """`changes` maps a path such as points.0.verdict to its new value, or to a function of the old one."""
    for path, value in changes.items():
        part = document
        *way, last = (int(key) if key.isdigit() else key for key in path.split("."))
        for key in way:
            part = part[key]
        part[last] = value(part[last]) if callable(value) else value
    return document
