"""The acceptance of a bench's board."""

from hashlib import sha256

from calorig.web.benches.bench import Bench
from calorig.web.benches.room import Room
from calorig.web.benches.state import Work
from calorig.web.benches.work import require_offered


def accept(room: Room, bench: Bench, who: str, multimeter: str = "") -> None:
    """Begin it. Without a multimeter, the readings are typed."""
    require_offered(room, bench, multimeter)

    def work() -> None:
        from calorig.upkeep import acceptance

        room.archive.require_writable()
        port = bench.source.awake()
        found = acceptance.accept(port, bench, multimeter=multimeter or None, reused_rig=bench.source.rig)
        bench.update(acceptance=found)
        pdf = acceptance.record(found, room.archive, who)
        bench.remark(found.conclusion(), f"The sheet is also kept as {acceptance.keep(pdf, found)}.")
        bench.update(sheet_sha256=sha256(pdf).hexdigest())

    bench.begin(Work("Acceptance"), work)
