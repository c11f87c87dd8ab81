"""The end of a recalibration, for the command and the page: the operator approves it, and it is stored."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from calorig.support.errors import BenchError, CalorigError, InputError
from calorig.upkeep.recalibration.as_found import AsFound
from calorig.upkeep.recalibration.procedure import Recalibration

_STORE_TRIES = 5


def review(work: Recalibration, show: Callable[[AsFound], None]) -> bool:
    """Show the comparison, anew after each correction, until the operator says whether to store it."""
    approved = None
    while approved is None:
        show(work.compare())
        approved = work.approved()
    return approved


def store(
    work: Recalibration,
    who: str,
    ask_password: Callable[[CalorigError | None], str],
    undisturbed: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> AsFound:
    """A wrong password or a fitted jumper can be put right on the spot, and so costs no measurement.

    `ask_password` is given the last refusal, if any, and may raise it to give up. Each write is made `undisturbed`.
    """
    refusal: CalorigError | None = None
    for _ in range(_STORE_TRIES):
        password = ask_password(refusal)
        try:
            with undisturbed():
                return work.store(password, who)
        except CalorigError as error:
            if not (is_sealed(error) or _is_bad_password(error)):
                raise
            refusal = error
    assert refusal
    raise refusal


def is_sealed(refusal: CalorigError) -> bool:
    """Whether the write-protect jumper is what stood in the way."""
    return isinstance(refusal, BenchError) and refusal.code == "not-written"


def _is_bad_password(refusal: CalorigError) -> bool:
    """An InputError is for one that no unit could have, such as an empty one."""
    return isinstance(refusal, InputError) or (isinstance(refusal, BenchError) and refusal.code == "wrong-password")
