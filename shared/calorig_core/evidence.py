"""What a run's samples show of the meter as a whole: its volume input, its timing, its noise and how it settles.

Nothing here is taken from a profile, but for the noise that U counts with at least.
"""

from calorig_core import temperatures
from calorig_core.conditions import NON_LEGAL, SLOWEST_CYCLE_MS, WINDOW_NK, Conditions, Point
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, root
from calorig_core.lines import Lines
from calorig_core.registers import BILLING, ENERGIES, Reading, Registers
from calorig_core.samples import COUNTED, EARLY, Sample, Series
from calorig_core.temperatures import Offset, has_temperatures, temperature_fault
from calorig_core.turns import Turn, differing
from calorig_core.volume import VolumeInput

NEVER = 1 << 60
_NOISE_BEYOND = 3  # standard deviations, by which an early dose may seem nearer to the later ones than it is
MOST_LEFT_PPB = GIGA // 4  # of a jump; with more left than that, a dose shows nothing of the decay
_READING_MS = 2000
_STANDS_NK = GIGA // 10  # a temperature that has moved by less was not measured anew
_MPE_PER_LEFT = 10  # what may be left of a jump when a series begins
_SLOPE_OF_K_PPB = GIGA // 10  # k changes by up to this between two points, even if ΔΘ does not


class Digest:
    """What has been worked out from one series. It holds until the series grows, or a typed reading is corrected."""

    def __init__(self, conditions: Conditions, registers: Registers, series: Series, old: "Digest | None") -> None:
        self.series = series
        self.point = point = conditions.points[series.point]
        self.turns: list[Turn] = old.turns if old else []
        for place, dose in enumerate(series.doses):
            if dose.rested and place == len(self.turns):
                before = (series.doses[place - 1] if place else series.start).samples[-1]
                self.turns.append(Turn(registers, point, before, dose))
        self.true_uj = sum([turn.true_uj for turn in self.turns])
        self.rise_uj = sum([turn.rise_uj for turn in self.turns])
        self.offset: Offset | None = None
        if series.role in COUNTED:
            readings = [reading for reading in self._readings(conditions.window_nk) if has_temperatures(reading)]
            self.offset = Offset(point, readings) if readings else None
        self.fits: dict[tuple[int, int, int], tuple[Lines, bool]] = {}

    def drop_samples(self) -> None:
        """Of a series that has ended, and which then cannot be digested again. Its first and last readings stay.

        Later evidence looks at no more than whether a dose took one look, and at a billing register beside a fine one.
        """
        names = (self.point.use, self.point.use + "_fine")
        for dose in self.series.doses if self.series.role != EARLY else ():
            ms, reading = dose.samples[-1]
            if dose is not self.series.last:
                reading = {name: reading[name] for name in names} if all(name in reading for name in names) else {}
            dose.samples = [Sample(ms, reading)] * min(2, len(dose.samples))

    def _readings(self, window_nk: int) -> list[Reading]:
        """One for each integration that was seen. All readings must show the point's temperatures."""
        found = [self.series.start.reading]
        for turn in self.turns:
            dose = turn.dose
            moved_ms = [] if dose.pulses else [ms for _, ms in turn.moves[:-1]]
            found += [reading for ms, reading in dose.samples[:-1] if ms < dose.ended_ms or ms in moved_ms]
            found.append(dose.reading)
        for reading in found[:1] + [sample.reading for turn in self.turns for sample in turn.dose.samples]:
            if fault := temperature_fault(self.point, reading, window_nk):
                raise fault
        return found


class Evidence:
    """Raises a Fault if the samples do not hold together. `earlier` only saves working the same out again.

    `cycle_ms` is the shortest time between two integrations, and `slowest_ms` the longest that a dose waited for one.
    Both are 0 until they have been seen. A sample taken `too_soon_ms` after its volume may lack some energy, and
    `lag_ms` was enough. Once every `independent_ms` the noise is new.
    """

    def __init__(self, conditions: Conditions, run: list[Series], earlier: "Evidence | None" = None) -> None:
        self.conditions = conditions
        self.carries: dict[bool, bool] = {}  # what the estimates ask for often, once they have worked it out
        self.variances: dict[Digest, int] = {}
        run = [series for series in run if series.start.rested]
        self.registers = Registers(run[0].start.reading, conditions.digits, conditions.occasional)
        old = earlier.digests if earlier else []
        self.digests: list[Digest] = old[:-1]
        for series in run[len(self.digests) :]:
            last = old[-1] if old and old[-1].series is series else None
            self.digests.append(Digest(conditions, self.registers, series, last))
        self.turns = [turn for digest in self.digests for turn in digest.turns]
        self._check_unfed_registers()
        self.volume = self._volume_input()
        self._find_timing()
        self._stale_ms = self._longest_stale_ms()
        self._take_noise([])
        self.decay, self._hoped_decay = self._decay(False), self._decay(True)
        self.offsets = [one.offset for one in self.digests if one.offset and not self.began_early(one, True)]
        if not self.offsets and self._counted_with_old_temperatures():  # and nothing shows how often it takes new ones
            self._stale_ms = max(self._stale_ms, SLOWEST_CYCLE_MS)
        self._take_noise(self.offsets)

    def of_point(self, number: int, *roles: str) -> list[Digest]:
        return [digest for digest in self.digests if digest.point.number == number and digest.series.role in roles]

    def came_late(self, digest: Digest, *besides: str) -> bool:
        """Whether a register still moved between the end of this series and the start of the next."""
        names = self.registers.followed(digest.point.use) + list(besides)
        following = self.digests[self.digests.index(digest) + 1 :][:1]
        return any(differing(digest.series.last.reading, one.series.start.reading, names) for one in following)

    def rests(self, digest: Digest) -> list[Turn]:
        """The doses of a series that came after an integration without any volume, as the first one does."""
        found = digest.turns[:1]
        for before, turn in zip(digest.turns, digest.turns[1:]):
            if before.moves and turn.moves and 2 * (turn.moves[0][0] - before.moves[-1][0]) > 3 * self.cycle_ms:
                found.append(turn)
        return found

    def visit(self, digest: Digest) -> list[Digest]:
        """The series between the same two changes of point."""
        return [other for other in self.digests if other.series.selected_ms == digest.series.selected_ms]

    def noise_variance(self, point: Point, turn: Turn) -> int:
        """Of the energy that the meter counts for this dose, in µJ²."""
        dose, cycle_ms = turn.dose, max(1, self.cycle_ms)
        independent_ms = max(cycle_ms, self.independent_ms)
        count_permille = 1000 * dose.integrations * cycle_ms // independent_ms
        if dose.pulses:
            spread_permille = 1000 * (dose.ended_ms - dose.began_ms) // max(independent_ms, self.slowest_ms)
            count_permille = max(count_permille, min(1000 * dose.pulses, spread_permille))
        return (turn.true_uj * self.noise_nk // point.delta_nk) ** 2 * 1000 // max(1, count_permille)

    def noise_ppb(self, point: Point, turns: list[Turn]) -> int:
        """The standard deviation of the mean error over these doses. It is never more than one measurement's."""
        deviation_uj = root(sum([self.noise_variance(point, turn) for turn in turns]))
        return min(
            deviation_uj * GIGA // sum([turn.true_uj for turn in turns]), self.noise_nk * GIGA // abs(point.delta_nk)
        )

    def settle_ms(self, point: Point, previous_nk: int, hopeful: bool = False) -> int:
        """How long after a change from the ΔΘ `previous_nk` a series at this point may begin, or NEVER.

        If at most a share of a jump was left at some time, then at n times that time at most its n-th power is.
        A `hopeful` time is the least that more doses of the series under way can still show.
        """
        times_ms = [
            self.begin_ms(after_ms, times_to_fade(point, previous_nk, left))
            for after_ms, left in (self._hoped_decay if hopeful else self.decay)
        ]
        return min(times_ms + [NEVER])

    def began_early(self, digest: Digest, hopeful: bool = False) -> bool:
        """Whether a series began before the meter is shown to have settled."""
        settle_ms = self.settle_ms(digest.point, self.previous_nk(digest), hopeful)
        return not digest.turns or digest.series.began_after_ms < settle_ms

    def begin_ms(self, after_ms: int, times: int) -> int:
        """When a dose may begin that is to be integrated so many times as late as `after_ms`.

        Where doses were seen to wait for one regular integration, that one is the last of those that are needed.
        """
        is_regular = self.slowest_ms and self.slowest_ms * 7 // 8 <= self.cycle_ms <= 2 * self.slowest_ms + _READING_MS
        return times * after_ms - (self.cycle_ms if is_regular else 0)

    def _decay(self, hopeful: bool) -> list[tuple[int, int]]:
        """Times after a change of point, each with the most that was left of the jump then.

        A dose is held against those that began after twice its time. What it differs by is what has faded between them.
        """
        found = []
        for selected_ms in {digest.series.selected_ms for digest in self.digests if digest.series.role == EARLY}:
            visit = [digest for digest in self.digests if digest.series.selected_ms == selected_ms]
            point = visit[0].point
            for turn in [turn for digest in visit[:-1] for turn in digest.turns]:
                after_ms = max(turn.arrived_ms - selected_ms, self.cycle_ms)
                later = [one for one in visit if one.turns and one.series.began_after_ms >= self.begin_ms(after_ms, 2)]
                if later:
                    faded_ppb = self._differs_ppb(point, turn, later, hopeful)
                    left_ppb = left_after(faded_ppb * GIGA // _jump_ppb(point, self.previous_nk(visit[0]), 0))
                    if left_ppb <= MOST_LEFT_PPB:
                        found.append((after_ms, left_ppb))
        return found

    def previous_nk(self, digest: Digest) -> int:
        """The ΔΘ before this series' point was selected. Before the run, a meter's sensors lie side by side."""
        earlier = [one for one in self.digests if one.series.selected_ms < digest.series.selected_ms]
        return earlier[-1].point.delta_nk if earlier else 0

    def plain_error(self, point: Point, turns: list[Turn], stretches: int = 1) -> tuple[int, int]:
        """The error by the plain quotient, and the most that steps and noise can have moved it."""
        true_uj, step_uj = sum([turn.true_uj for turn in turns]), self.registers.steps[self.registers.energy(point.use)]
        error_ppb = sum([turn.rise_uj for turn in turns]) * GIGA // true_uj - GIGA
        return error_ppb, stretches * step_uj * GIGA // true_uj + _NOISE_BEYOND * self.noise_ppb(point, turns)

    def _differs_ppb(self, point: Point, early: Turn, later: list[Digest], hopeful: bool) -> int:
        """The most that an early dose's error can differ from the later ones'."""
        error_ppb, doubt_ppb = self.plain_error(point, [early])
        later_ppb, later_doubt_ppb = self.plain_error(point, [turn for one in later for turn in one.turns], len(later))
        found = max(0, abs(error_ppb - later_ppb) + (-later_doubt_ppb if hopeful else later_doubt_ppb))
        for digest in later:  # one that stands out is not lost in the mean
            later_ppb, later_doubt_ppb = self.plain_error(point, digest.turns)
            found = max(found, abs(error_ppb - later_ppb) - later_doubt_ppb)
        return found + doubt_ppb

    def _take_noise(self, offsets: list[Offset]) -> None:
        conditions = self.conditions
        self.noise_nk = temperatures.observed_noise_nk(conditions.noise_nk, offsets)
        stated_ms = max(self.cycle_ms, conditions.measuring_ms) * conditions.alike_permille // 1000
        alike_ms = self.cycle_ms * temperatures.observed_alike_permille(self.noise_nk, offsets) // 1000
        self.independent_ms = max(stated_ms, alike_ms, self._stale_ms)

    def _find_timing(self) -> None:
        moves = [move for turn in self.turns for move in turn.moves]
        spans_ms = ((last[1] - first[0]) // count for count in (1, 4, 16) for first, last in zip(moves, moves[count:]))
        self.cycle_ms: int = min(spans_ms) if moves[1:] else 0
        self.moved_after_ms = moves[-1][0] if moves else 0
        self.slowest_ms = max([turn.moves[-1][0] - turn.dose.ended_ms for turn in self.turns if turn.moves] + [0])
        if moves and all(len(turn.dose.samples) == 1 for turn in self.turns):  # each came in the time that it was given
            waited_ms = max([turn.arrived_ms - turn.dose.ended_ms for turn in self.turns])
            self.cycle_ms = min(self.cycle_ms, waited_ms)
        lates_ms = [turn.late_ms for turn in self.turns] + [(-1, 0)]
        for digest, following in zip(self.digests, self.digests[1:]):
            if digest.turns and self.registers.volume and self.came_late(digest, digest.point.use):
                turn = digest.turns[-1]
                lates_ms.append((turn.waited_ms, following.series.start.samples[-1].ms - turn.arrived_ms))
        self.too_soon_ms, self.lag_ms = max(lates_ms)

    def _longest_stale_ms(self) -> int:
        """How long the previous point's t1 was still shown after a change of point, if that is clearly over a cycle."""
        stale_ms, old = 0, None
        for before, digest in zip(self.digests, self.digests[1:]):
            series = digest.series
            old = before.series.last.reading.get("t1") if before.point is not digest.point else old
            for ms, reading in series.start.samples + (series.last.samples if series.role == EARLY else []):
                stands = old and "t1" in reading and abs(reading["t1"].amount - old.amount) <= old.step + _STANDS_NK
                if stands and temperature_fault(digest.point, reading, WINDOW_NK):
                    stale_ms = max(stale_ms, ms - series.selected_ms)
        return stale_ms if 2 * stale_ms > 3 * self.cycle_ms else 0

    def _counted_with_old_temperatures(self) -> bool:
        """Whether the first early dose was counted with the previous ΔΘ."""
        early = [digest for digest in self.digests if digest.series.role == EARLY and digest.turns]
        if not early:
            return False
        first = early[0]
        error_ppb = self.plain_error(first.point, first.turns)[0]
        return 10 * abs(error_ppb) > 9 * _jump_ppb(first.point, self.previous_nk(first), 0)

    def _volume_input(self) -> VolumeInput | None:
        """The volume register must show the volume fed: each autointegration's, or all the pulses'."""
        name, conditions = self.registers.volume, self.conditions
        if not name:
            return None
        step_ul, fed, shown_ul, marks = self.registers.steps[name], 0, 0, [(0, 0)]
        for digest, following in zip(self.digests, self.digests[1:] + self.digests[-1:]):
            for turn in digest.turns:
                if not turn.dose.pulses and abs(turn.rise_ul - turn.dose.volume_ul) >= step_ul:
                    raise Fault("volume", name, turn.rise_ul, turn.dose.volume_ul)
                fed, shown_ul = fed + turn.dose.pulses * conditions.pulse_ul, shown_ul + turn.rise_ul
                marks.append((fed, shown_ul * conditions.pulse_parts))
            if following is not digest and name in following.series.start.reading:  # what came late
                shown_ul += self.registers.rise(name, digest.series.last.reading, following.series.start.reading, 0)
                marks[-1] = (fed, shown_ul * conditions.pulse_parts)
        if not conditions.pulse_ul:
            return None
        found = VolumeInput(conditions.pulse_ul, step_ul * conditions.pulse_parts, marks)
        if not found.divider:
            raise Fault("volume", name, shown_ul, fed // conditions.pulse_parts)
        return found

    def _check_unfed_registers(self) -> None:
        """A register into which nothing was fed must not move, and in a non-legal run no billing register may.

        The one that was fed last may still take what comes late, which then only spoils that series.
        """
        seen: Reading = {}
        fed: set[str] = set()  # since they were last seen
        last: list[str] = []
        unbilled = list(BILLING) if self.conditions.mode == NON_LEGAL else []
        for digest in self.digests:
            for dose in [digest.series.start] + [turn.dose for turn in digest.turns]:
                if dose.volume_ul:
                    last = [digest.point.use, digest.point.use + "_fine"]
                    fed.update(last)
                if name := differing(seen, dose.reading, unbilled):
                    raise Fault("billing-moved", name)
                if name := differing(
                    seen, dose.reading, [one for one in ENERGIES if one not in fed and one not in last]
                ):
                    raise Fault("moved", name)
                seen.update(dose.reading)
                fed.difference_update(dose.reading)


def left_after(faded_ppb: int) -> int:
    """What was left of a jump at a dose, if so much faded until twice its time, with what the later doses still had."""
    return faded_ppb + 2 * faded_ppb * faded_ppb // GIGA


def times_to_fade(point: Point, previous_nk: int, left_ppb: int) -> int:
    """The least power, from the second on, at which the share that is left of a jump no longer matters."""
    allowed_ppb = point.mpe_ppb // _MPE_PER_LEFT * GIGA // _jump_ppb(point, previous_nk)
    times, rest_ppb = 2, left_ppb * left_ppb // GIGA
    while rest_ppb > allowed_ppb:
        times, rest_ppb = times + 1, rest_ppb * left_ppb // GIGA
    return times


def _jump_ppb(point: Point, previous_nk: int, besides_ppb: int = _SLOPE_OF_K_PPB) -> int:
    """The error of a meter that still counts with the previous ΔΘ."""
    return max(1, abs(previous_nk - point.delta_nk) * GIGA // abs(point.delta_nk) + besides_ppb)
