"""Made-up readouts of real types of meter, and a line that answers as such a meter does."""

import re
from functools import reduce
from operator import xor

from calorig_core.line import Line

HEAT_AND_VOLUME = "6.8(00123.45*MWh)\r\n6.26(004567.8*m3)"
UH50 = b"/LUGCUH50\r\n"


class Meter(Line):
    """Answers by the first rule whose pattern ends the hex of a request. A reply is a list of reads."""

    def __init__(self, rules, echo=False):
        self.rules, self.echo = rules, echo
        self.requests, self.coming, self.ms = [], [], 0

    def configure(self, baud, framing):
        pass

    def write(self, data):
        self.requests.append(data)
        reply = next((reply for pattern, reply in self.rules.items() if re.search(f"{pattern}$", data.hex())), [])
        self.coming = [data] * self.echo + list(reply() if callable(reply) else reply)

    def read(self, timeout_ms):
        self.ms += 10 if self.coming else timeout_ms
        return self.coming.pop(0) if self.coming else b""

    def now_ms(self):
        return self.ms


def block(text, check="xor"):
    data = text.encode() + b"!\r\n\x03"
    return b"\x02" + data + bytes([reduce(xor, data) if check == "xor" else sum(data) % 128])
