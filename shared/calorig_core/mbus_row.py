"""The telegrams of one M-Bus readout, and what they hold together."""

from calorig_core.fault import Fault
from calorig_core.mbus_records import MORE_FOLLOWS
from calorig_core.mbus_telegram import Telegram
from calorig_core.readout import Dialect, Readout
from calorig_core.registers import BILLING

SEVERAL_METERS = "its telegrams come from different meters"


class Row:
    """A telegram that came whole but cannot be read is left out, and does not spoil the others."""

    def __init__(self, dialect: Dialect) -> None:
        self.telegrams: list[Telegram] = []
        self.remarks: list[str] = []
        self.announces_more = False
        self._dialect = dialect
        self._left_out: list[bytes] = []
        self._why = ""

    def add(self, reply: bytes) -> bool:
        """Whether to ask for another."""
        try:
            one = Telegram(reply, self._dialect, [code for earlier in self.telegrams for code in earlier.layout])
        except Fault as fault:
            is_makers_own = 0xA0 <= reply[1] < 0xB8
            if fault.code == "wrong-unit" or not (self.telegrams or is_makers_own):
                raise
            return self._leave_out(reply, fault.subject)
        first = self.telegrams[0] if self.telegrams else one
        if one.found.serial not in (None, first.found.serial):
            raise Fault("bad-frame", SEVERAL_METERS)
        if self.telegrams and one.layout == first.layout:  # it always announces more, and has come round
            self.announces_more = False
            return False
        self.telegrams.append(one)
        self.announces_more = one.more
        return one.more

    def has(self, names: list[str]) -> bool:
        """Whether these registers have all come, with a value or without."""
        return bool(names) and all(any(one.found.names(name) for one in self.telegrams) for name in names)

    def joined(self) -> Readout:
        """The first to name a register speaks for it: a later one may have been filled after an integration."""
        if not self.telegrams:
            raise Fault("bad-frame", self._why)
        whole = Readout(self.telegrams[0].found.serial)
        for one in self.telegrams:
            part = one.found
            fresh = [name for name in list(part.values) + list(part.withheld) if not whole.names(name.split("_")[0])]
            whole.values.update({name: part.values[name] for name in fresh if name in part.values})
            whole.withheld.update({name: part.withheld[name] for name in fresh if name in part.withheld})
            if one.made_no and not whole.customer_no:  # the identification may be the customer's number
                whole.serial, whole.customer_no = one.made_no, whole.serial
            whole.software, whole.clock = whole.software or part.software, whole.clock or part.clock
            whole.flow_sensor = whole.flow_sensor or part.flow_sensor
            if part.info_bits is not None:
                whole.info_bits = (whole.info_bits or 0) | part.info_bits
        for words in [words for one in self.telegrams for words in one.found.remarks] + self.remarks:
            whole.remark(words)
        has_present = any(whole.names(name) for name in BILLING)
        whole.only_stored = not has_present and any(one.has_stored for one in self.telegrams)
        return whole

    def _leave_out(self, reply: bytes, why: str) -> bool:
        """Whether more follow cannot be told from it, so the next is asked for, until one comes twice."""
        is_new = reply not in self._left_out
        self._left_out.append(reply)
        self._why = why
        self.remarks.append(f"A telegram is left out: {why}.")
        self.announces_more = is_new and reply[-1] == MORE_FOLLOWS
        return is_new
