"""A fault of the core or the firmware as a message. Its words are in catalogue/faults.toml."""

from collections.abc import Iterator
from contextlib import contextmanager

from calorig.domain import messages
from calorig.domain.messages import Value, message
from calorig.support.errors import BenchError
from calorig.support.message import Message
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, PPB_PER_PCT, UJ_PER_WH, UL_PER_L


def in_words(fault: Fault, **known: Value) -> BenchError:
    """`known` is what the caller can add, such as `profile` or `point`. The fullest entry that it fills is used."""
    values = _values(fault) | known
    for code in _entries(fault):
        if code in messages.catalogue() and messages.fields(code) <= values.keys():
            needed = {name: values[name] for name in sorted(messages.fields(code))}
            return messages.as_bench_error(message(code, **needed), fault.code)
    return messages.bench_error("refused", fault.code, code=fault.code, subject=fault.subject)


@contextmanager
def faults_in_words(**known: Value) -> Iterator[None]:
    try:
        yield
    except Fault as fault:
        raise in_words(fault, **known) from None


def _entries(fault: Fault) -> list[str]:
    """The codes that can word it, the fullest first."""
    if (fault.code, fault.subject) == ("damaged", "on-site"):
        return ["no-profile"]
    if not fault.subject and fault.code == "no-register":
        return [fault.code]
    return [f"{fault.code}-by-{fault.subject}", f"{fault.code}-in-full", f"{fault.code}-named", fault.code]


def _values(fault: Fault) -> dict[str, Value]:
    """Each way in which an entry may read the fault's subject and its two figures."""
    return {
        "code": fault.code,
        "subject": fault.subject.removesuffix("_fine"),
        "register": fault.subject,
        "registers": fault.subject.split(" or "),
        "number": fault.found,
        "wanted": fault.expected,
        "found": _amount(fault.subject, fault.found),
        "expected": _amount(fault.subject, fault.expected),
        "found_pct": fault.found / PPB_PER_PCT,
        "mpe_pct": fault.expected / PPB_PER_PCT,
    }


def _amount(register: str, value: int) -> Message:
    if register in ("t1", "t2"):
        return message("celsius", value=value / GIGA)
    if register.startswith("volume") or register == "silence":
        return message("litres", value=value / UL_PER_L)
    return message("watt-hours", value=value / UJ_PER_WH)
