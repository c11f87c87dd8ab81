"""An on-site result in words, for the command, the page and its test report."""

import datetime
import math
from dataclasses import dataclass
from typing import Self

from calorig.archive import Archive, visits
from calorig.documents.words import Words
from calorig.domain import messages
from calorig.domain.onsite import Register, Result, SitePoint, Visit
from calorig_core.onsite_log import REASONS

Rows = list[list[str]]
_REGISTERS = {"heat_wh": "site_heat", "cooling_wh": "site_cooling", "volume_l": "volume"}
_WH_PER_GJ = 10**9 / 3600


@dataclass(frozen=True)
class Account:
    """An on-site result in words.

    `others` are the meter's other results that were fetched on the same day, and added to its bill too.
    """

    result: Result
    visit: Visit
    others: list[Result]
    say: Words

    @classmethod
    def of(cls, archive: Archive, result_id: str, language: str = "en") -> Self:
        result = Result.of(archive.stored(result_id).document)
        with archive.database.reading() as connection:
            visit = visits.of(connection, result.id)
        lines = archive.search(meter=result.meter_serial, on_site=True) if result.meter_serial else []
        days = {line["run"]: line["started"][:10] for line in lines}
        ids = [each for each, day in days.items() if day == days.get(result.id) and each != result.id]
        others = [Result.of(archive.stored(each).document) for each in ids]
        others = [one for one in others if one.added_wh and one.simulated == result.simulated]
        return cls(result, visit, others, Words(language))

    def verdict(self) -> tuple[str, str]:
        """A lead, and its sentences."""
        say, result = self.say, self.result
        limited = [say(key) for key, on in (("partial", result.is_partial), ("in_service", result.in_service)) if on]
        sentences = [say(f"run_{result.verdict}_text")]
        if result.verdict == "pass":
            sentences.append(say("site_billing_seen" if result.billing_seen else "site_billing_unseen"))
        if result.temperatures_only:
            sentences.append(say("site_temperatures_text"))
        if result.fault:
            sentences.append(self._cause(result.fault))
        return say(f"run_{result.verdict}") + (f" ({'; '.join(limited)})" if limited else ""), " ".join(sentences)

    def meter(self) -> list[tuple[str, str | None]]:
        say, result = self.say, self.result
        return [(say("site_type"), result.meter_type), (say("serial"), result.meter_serial or say("not_stated"))]

    def test(self) -> list[tuple[str, str | None]]:
        say, result, visit = self.say, self.result, self.visit
        unit = result.unit_serial
        if result.calibrated:
            unit = say("site_unit_text", serial=unit, calibrated=say.date(result.calibrated))
        return [
            (say("test"), "; ".join([say("site_test"), *([say(result.mode)] if result.mode else [])])),
            (say("plan"), result.plan and say.plan(result.plan)),
            (say("tested"), say.date(visit.day) if visit.day else say("not_stated")),
            (say("site_clock"), self._meter_time()),
            (say("place"), visit.place or say("not_stated")),
            (say("tested_by"), visit.operator or say("not_stated")),
            (say("unit"), unit),
        ]

    def for_the_technician(self) -> list[tuple[str, str | None]]:
        """The facts for the command and the page. Unlike a report, they say what to do about a fault."""
        fault = self.result.fault if self.result.verdict != "fail" else None
        return [*self.meter(), *self.test(), ("Order", self.visit.order), ("Fault", fault and messages.brief(fault))]

    def points(self) -> tuple[list[str], Rows]:
        """The headings, and a row for each point."""
        say = self.say
        figures = [f"{say('error')} %", "U %", f"{say('accept_limit')} ±%"]
        offsets = [say("site_offset", sensor=sensor) for sensor in ("t1", "t2")]
        return [say("point"), say("result"), *figures, *offsets], [self._point(one) for one in self.result.points]

    def registers(self) -> tuple[list[str], Rows]:
        say = self.say
        rows = [[say(_REGISTERS[key]), *self._counts(key, one)] for key, one in self.result.registers.items()]
        return [say(key) for key in ("site_register", "site_before", "site_after", "site_added")], rows

    def credit(self) -> list[str]:
        """What the utility needs to credit the customer."""
        say, result = self.say, self.result
        was_read = result.registers and all(one.after is not None for one in result.registers.values())
        key = "site_nothing_added" if not result.added_wh else "site_credit" if was_read else "site_credit_unread"
        found = [say(key, energy=self._kwh(result.added_wh))]
        return found + [say("site_other", energy=self._kwh(one.added_wh), id=one.id) for one in self.others]

    def _point(self, point: SitePoint) -> list[str]:
        say = self.say
        outcome = say(point.verdict if point.verdict in ("pass", "fail") else "no_verdict")
        if point.temperatures_only:
            outcome = say("site_temperatures")
        elif point.fault == "registers-disagree":
            outcome += f" ({say('by_billing').capitalize()})"
        sizes = [say.number(pct, 2) for pct in (point.uncertainty_pct, point.accept_limit_pct)]
        offsets = [say.number(k, 2, signed=True) for k in (point.t1_offset_k, point.t2_offset_k)]
        return [str(point.point), outcome, say.number(point.error_pct, 2, signed=True), *sizes, *offsets]

    def _counts(self, key: str, register: Register) -> list[str]:
        """With the digits of the meter's own step, and in GJ if that is a round share of one."""
        unit, size = ("m³", 1000.0) if key == "volume_l" else ("kWh", 1000.0)
        if register.step <= 0:
            return [self.say.number(None)] * 3
        if key != "volume_l" and round(math.log10(register.step / _WH_PER_GJ), 6).is_integer():
            unit, size = "GJ", _WH_PER_GJ
        decimals = max(0, math.ceil(round(-math.log10(register.step / size), 6)))
        rise = None if register.after is None or register.after < register.before else register.after - register.before
        before, after, added = (
            None if value is None else f"{self.say.number(value / size, decimals)} {unit}"
            for value in (register.before, register.after, rise)
        )
        return [before or "", after or self.say("not_read"), added or self.say.number(None)]

    def _kwh(self, wh: float) -> str:
        return f"{self.say.number(wh / 1000, 1)}\N{NO-BREAK SPACE}kWh"

    def _meter_time(self) -> str | None:
        day, _, time = (self.result.meter_time or "").partition("T")
        try:
            return f"{self.say.date(datetime.date.fromisoformat(day))} {time}".strip()
        except ValueError:
            return self.result.meter_time

    def _cause(self, fault: str) -> str:
        """The log has only a code. One that a later release has added is a fault without a name."""
        if fault == "registers-disagree":
            return self.say("site_billing_fails")
        entries = messages.catalogue()
        code = f"logged-{fault}" if f"logged-{fault}" in entries else fault if fault in REASONS else "other"
        return messages.say(messages.message(code), self.say.language, "document")
