"""All the benches of one PC, and what they have in common."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import zip_longest
from pathlib import Path

from calorig import connect
from calorig.archive import Archive
from calorig.archive.runs import search_key
from calorig.domain import plans
from calorig.domain import profile as profiles
from calorig.support import ports
from calorig.support.errors import BenchError, InputError
from calorig.unit import discovery
from calorig.web.benches import learnt
from calorig.web.benches.bench import Bench
from calorig.web.benches.presets import KeptPresets, Presets
from calorig.web.benches.sources import SimulatedSource, Source

MOST_BENCHES = 64
OWN_PROFILE = "simulator"
ANY_PROFILE = "find the type"
_LOOK_S = 1
_CHECKS_S = 30  # a check grows old, and the command or another PC may make one


class Room:
    """All the benches of one PC.

    With no `units`, every attached unit gets a bench. A face only chooses among the files and ports named here.
    """

    def __init__(
        self,
        archive: Archive,
        units: Sequence[str] = (),
        meter_ports: Sequence[str] = (),
        own_profiles: Sequence[str] = (),
        own_plans: Sequence[str] = (),
        multimeters: Sequence[str] = (),
        real_time: bool = True,
    ) -> None:
        _check(units, meter_ports)
        self.archive = archive
        self.multimeters = tuple(multimeters)
        self.profiles = _by_name(own_profiles, profiles.load)
        self.plans = _by_name(own_plans, plans.load)
        self.profiles |= {name: name for name in profiles.shipped() if name not in self.profiles}
        self.plans |= {name: name for name in plans.SHIPPED if name not in self.plans}
        self.filing = KeptPresets(list(self.plans), plan_is_set=bool(own_plans))
        self._held: dict[str, int] = {}  # the bench of each meter that is being verified
        self._holding = threading.Lock()
        self.benches: tuple[Bench, ...] = ()
        self.closing = threading.Event()
        self._open_to_all = not units
        self._profile_named = bool(own_profiles)
        self._serials: dict[str, str] = {}  # of the ports that were looked at for a unit named by its serial
        for name, head in zip_longest(units, meter_ports):
            if connect.is_simulator(name):
                self._add(SimulatedSource(name, head, real_time, self._labels())).look()
            else:
                self._add(Source(name, None, head))
        self._watcher = threading.Thread(target=self._watch, name="ports", daemon=True)
        self._watcher.start()
        threading.Thread(target=self._watch_checks, name="checks", daemon=True).start()

    @property
    def presets(self) -> Presets:
        return self.filing.now

    def profiles_of(self, bench: Bench) -> dict[str, str | None]:
        """The types of meter that this bench offers, with their files. None is the simulator's own, or the search."""
        own: dict[str, str | None] = {OWN_PROFILE: None} if bench.source.simulated else {ANY_PROFILE: None}
        own |= self.profiles
        return own | {name: file for name, file in learnt.files().items() if name not in own}

    def offer_profiles(self) -> None:
        """Once one has been learnt."""
        for bench in self.benches:
            bench.change(profiles=tuple(self.profiles_of(bench)))

    @contextmanager
    def holding(self, serial: str, bench: Bench) -> Iterator[None]:
        """A meter is on one bench. Its serial on a second one is a wrong scan."""
        key = search_key(serial)
        with self._holding:
            if other := self._held.get(key):
                raise InputError(
                    f"Meter {serial} is being verified on bench {other}.", advice="Scan the meter on this bench."
                )
            self._held[key] = bench.number
        try:
            yield
        finally:
            del self._held[key]

    def bench(self, number: int) -> Bench:
        if not 0 < number <= len(self.benches):
            raise InputError(f"There is no bench {number}.", advice="Choose one on the page of benches.")
        return self.benches[number - 1]

    def close(self) -> None:
        """Abort all work, and return once each record is kept."""
        self.closing.set()
        for bench in self.benches:
            bench.close()
        for bench in self.benches:
            bench.wait()

    def _labels(self) -> list[str]:
        return [bench.source.label() for bench in self.benches]

    def _add(self, source: Source) -> Bench:
        usual = OWN_PROFILE if source.simulated else ANY_PROFILE
        profile = next(iter(self.profiles)) if self._profile_named else usual
        bench = Bench(len(self.benches) + 1, source, profile, self.archive)
        bench.change(profiles=tuple(self.profiles_of(bench)))
        self.benches += (bench,)
        return bench

    def _watch(self) -> None:
        while any(not bench.source.simulated for bench in self.benches) or self._open_to_all:
            with suppress(OSError):  # a device may vanish while the ports are listed
                self._look(ports.candidates())
            if self.closing.wait(_LOOK_S):
                return

    def _watch_checks(self) -> None:
        while not self.closing.wait(_CHECKS_S):
            for bench in self.benches:
                if not bench.state.work.busy and not self.closing.is_set():
                    bench.read_checks()

    def _look(self, attached: list[str]) -> None:
        """Listing ports opens none. One is opened only when it appears, or while it would not open."""
        if self._open_to_all:
            known = {bench.source.name for bench in self.benches}
            for port in [port for port in attached if port not in known][: MOST_BENCHES - len(known)]:
                self._add(Source(port, None))
        self._serials = {port: serial for port, serial in self._serials.items() if port in attached}
        for bench in self.benches:
            source = bench.source
            if source.simulated:
                continue
            before, source.port = source.port, self._port_of(source.name, attached)
            if source.port is None:
                if before or not bench.state.unit.problem:
                    bench.lose_unit(BenchError("The unit is not attached.", "no-unit", advice="Plug it in."))
            elif source.port != before or bench.unreachable:
                bench.look()

    def _port_of(self, name: str, attached: list[str]) -> str | None:
        if self._open_to_all:
            return name if name in attached else None
        if discovery.is_port(name):
            return None if name.startswith("/") and not Path(name).exists() else name
        taken = {ports.device(bench.source.name) for bench in self.benches}
        for port in attached:
            if name.lower() in self._serials.values():
                break
            if port not in self._serials and ports.device(port) not in taken:
                self._read_serial(port)
        return next((port for port, serial in self._serials.items() if serial == name.lower()), None)

    def _read_serial(self, port: str) -> None:
        try:
            with connect.open_unit(port) as unit:
                self._serials[port] = (discovery.describe(unit).serial or "").lower()
        except (BenchError, InputError) as error:
            if not isinstance(error, ports.OpenError):
                self._serials[port] = ""


def _check(units: Sequence[str], meter_ports: Sequence[str]) -> None:
    if len(units) > MOST_BENCHES:
        raise InputError(f"One server takes at most {MOST_BENCHES} units.", advice="Start another for the rest.")
    if meter_ports and len(meter_ports) != len(units):
        raise InputError(
            "The meter ports do not match the units.",
            command="Give one --meter-port for each --unit, in the same order, or none.",
        )
    real = [ports.device(name).lower() for name in (*units, *meter_ports) if not connect.is_simulator(name)]
    if len(set(real)) < len(real):
        raise InputError("A unit or port is named twice.", advice="Remove one.")


def _by_name(sources: Sequence[str], load: Callable[[str], profiles.Profile | plans.Plan]) -> dict[str, str]:
    named = {load(source).name: source for source in sources}
    if len(named) < len(sources) or OWN_PROFILE in named:
        raise InputError(f"Each of {', '.join(sources)} needs a name of its own.", advice="Change `name` in the file.")
    return named
