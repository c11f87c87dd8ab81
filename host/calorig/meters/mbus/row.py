"""The telegrams of one readout, and what they hold together."""

from collections import Counter

from calorig.domain.profile import Profile
from calorig.meters.base import Readout
from calorig.meters.mbus import records, telegram
from calorig.meters.mbus.frames import Reply
from calorig.support.errors import BenchError
from calorig_core.fault import Fault

_MAKERS_OWN = range(0xA0, 0xB8)  # CI fields


class Row:
    """A telegram that came whole but cannot be read is left out, and does not spoil the others."""

    def __init__(self, profile: Profile | None) -> None:
        self.telegrams: list[telegram.Telegram] = []
        self.remarks: list[str] = []
        self.announces_more = False
        self._profile = profile
        self._codes_seen: Counter[bytes] = Counter()
        self._left_out: list[Reply] = []
        self._why = ""

    def add(self, reply: Reply) -> bool:
        """Whether to ask for another."""
        codes_seen = self._codes_seen.copy()
        try:
            one = telegram.read(reply, self._profile, codes_seen)
        except Fault as fault:
            if fault.code != "bad-frame" or not (self.telegrams or reply.ci in _MAKERS_OWN):
                raise
            return self._leave_out(reply, fault.subject)
        except BenchError:
            if not self.telegrams:
                raise
            return self._leave_out(reply, "it is encrypted")
        first = self.telegrams[0] if self.telegrams else one
        if one.found.serial not in (None, first.found.serial):
            raise Fault("bad-frame", "its telegrams come from different meters")
        if self.telegrams and one.layout == first.layout:  # it always announces more, and has come round
            self.announces_more = False
            return False
        self.telegrams.append(one)
        self._codes_seen, self.announces_more = codes_seen, one.more
        return one.more

    def has(self, names: list[str]) -> bool:
        """Whether these registers have all come, with a value or without."""
        sent = {name for one in self.telegrams for name in (*one.found.values, *one.found.withheld)}
        return bool(names) and sent.issuperset(names)

    def joined(self) -> Readout:
        """The first to name a register speaks for it: a later one may have been filled after an integration."""
        if not self.telegrams:
            raise Fault("bad-frame", self._why)
        parts = [one.found for one in self.telegrams]
        whole = Readout(parts[0].serial, flow_sensor=parts[0].flow_sensor)
        if made := next((part.customer_no for part in parts if part.customer_no), None):
            whole.serial, whole.customer_no = made, whole.serial
        for part in parts:
            settled = {*whole.values, *whole.withheld}
            fresh = [name for name in part.values if name.removesuffix("_fine") not in settled]
            whole.values |= {name: part.values[name] for name in fresh}
            whole.withheld |= {name: why for name, why in part.withheld.items() if name not in settled}
            whole.remarks += part.remarks
            whole.software = whole.software or part.software
            if part.info_bits is not None:
                whole.info_bits = (whole.info_bits or 0) | part.info_bits
        whole.remarks = list(dict.fromkeys(whole.remarks + self.remarks))
        return whole

    def _leave_out(self, reply: Reply, why: str) -> bool:
        """Whether more follow cannot be told from it, so the next is asked for, until one comes twice."""
        is_new = reply not in self._left_out
        self._left_out.append(reply)
        self._why = why
        self.remarks.append(f"A telegram is left out: {why}.")
        self.announces_more = is_new and reply.data.endswith(bytes([records.MORE_FOLLOWS]))
        return is_new
