"""calorig demo."""

from calorig.cli.common import Json
from calorig.cli.verify import finish, run_and_show


def demo(json: Json = False) -> None:
    """Verify a simulated MULTICAL 803, with no hardware."""
    run = run_and_show(
        json, unit="sim", yes=True, operator="Demo", comment="The real firmware on simulated chips and a virtual clock."
    )
    finish(run)
