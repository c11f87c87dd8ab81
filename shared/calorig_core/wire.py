"""The lines between PC and unit, for both ends. docs/formats.md has the layout and the commands."""

from binascii import crc32, hexlify, unhexlify

from calorig_core.fault import Fault

API = 1
REQUEST = 0x3E  # >
REPLY = 0x3C  # <
LONGEST_LINE = 400  # the unit's USB input ring holds 512 bytes
CHUNK = 128  # bytes of data in one line
SEQUENCES = 1 << 24
SHORTEST_FILTER_US = 2  # of the counter input
LONGEST_FILTER_US = 5000
_NEWLINE = 0x0A


class Message:
    def __init__(self, sequence: int, word: str, fields: dict[str, str]) -> None:
        self.sequence = sequence
        self.word = word
        self.fields = fields

    def text(self, name: str) -> str:
        if name not in self.fields:
            raise Fault("bad-field", name)
        return self.fields[name]

    def number(self, name: str, low: int = 0, high: int = 1 << 32) -> int:
        try:
            value = int(self.text(name))
        except ValueError:
            raise Fault("bad-field", name)
        if not low <= value <= high:
            raise Fault("bad-field", name)
        return value

    def data(self, name: str) -> bytes:
        try:
            return unhexlify(self.text(name))
        except ValueError:
            raise Fault("bad-field", name)


def encode(marker: int, sequence: int, word: str, fields: dict[str, int | str | bytes]) -> bytes:
    text = "%c%06x %s" % (marker, sequence, _plain(word))
    for name in sorted(fields):
        value = fields[name]
        if isinstance(value, int):
            text += " %s=%d" % (name, value)
        else:
            text += " %s=%s" % (name, hexlify(value).decode() if isinstance(value, bytes) else _plain(value))
    body = text.encode()
    if len(body) + 10 > LONGEST_LINE:
        raise ValueError("this does not fit in a line")
    return body + ("*%08x\n" % crc32(body)).encode()


def _plain(text: str) -> str:
    """Only texts are checked, since going through every byte of a line takes the chip milliseconds."""
    for byte in text.encode():
        if not 0x20 < byte < 0x7F or byte in (REQUEST, REPLY):
            raise ValueError("this does not fit in a line")
    return text


class Reader:
    """Finds the sound lines that begin with `marker`. All else is dropped, in a fixed buffer."""

    def __init__(self, marker: int) -> None:
        self._marker = marker
        self._line = bytearray(LONGEST_LINE)
        self._length = 0

    def push(self, byte: int) -> Message | None:
        length = self._length
        if byte == self._marker:
            length = 0
        elif length == 0:
            return None
        elif byte == _NEWLINE or length == LONGEST_LINE:
            self._length = 0
            return decode(bytes(self._line[:length]))
        self._line[length] = byte
        self._length = length + 1
        return None


def decode(line: bytes) -> Message | None:
    """A line from its marker on, without its end. None unless it is sound."""
    body = line[:-9]
    if line[-9:] != ("*%08x" % crc32(body)).encode() or len(body) < 9:
        return None
    try:
        text = body.decode()
        if len(text) != len(body):  # not ASCII
            return None
        parts = text[1:].split(" ")
        fields = {}
        for part in parts[2:]:
            name, value = part.split("=", 1)
            fields[name] = value
        return Message(int(parts[0], 16) % SEQUENCES, parts[1], fields)
    except (ValueError, IndexError):
        return None
