"""Made-up KMP replies, and a line that gives them."""

import crcmod.predefined

from calorig_core.line import Line


def frame(data_hex, address="3f"):
    body = bytes.fromhex(address + data_hex)
    body += crcmod.predefined.mkCrcFun("xmodem")(body).to_bytes(2, "big")
    stuffed = b"".join(bytes([27, 255 - byte] if byte in (6, 13, 27, 64, 128) else [byte]) for byte in body)
    return b"\x40" + stuffed + b"\x0d"


class Scripted(Line):
    """Gives the next reply to each request, a byte at a time at 1200 baud; the last one for ever."""

    def __init__(self, *replies, delay_ms=0, echo=False):
        self.replies, self.delay_ms, self.echo = list(replies), delay_ms, echo
        self.requests, self.times, self.ms, self.coming = [], [], 0, b""

    def configure(self, baud, framing):
        assert (baud, framing) == (1200, "8N2")

    def write(self, data):
        self.requests.append(data)
        self.times.append(self.ms)
        self.coming = (data if self.echo else b"") + (self.replies.pop(0) if self.replies[1:] else self.replies[0])

    def read(self, timeout_ms):
        self.ms += 9
        if self.ms - self.times[-1] < self.delay_ms:
            return b""
        byte, self.coming = self.coming[:1], self.coming[1:]
        return byte

    def now_ms(self):
        return self.ms
