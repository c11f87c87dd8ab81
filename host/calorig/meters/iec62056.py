"""The data readout of EN 62056-21, modes A to C, with the codes that heat meters use."""

import re
from decimal import Decimal
from functools import reduce
from operator import xor

from calorig.dialogue import Operator
from calorig.domain.profile import Check, Profile, amounts, code_and_place
from calorig.meters.base import Readout
from calorig.meters.readout import ReadoutMeter
from calorig.meters.waiting import gathered_until, receive, transit_ms
from calorig.support.errors import InputError
from calorig_core.fault import Fault
from calorig_core.line import Line
from calorig_core.registers import quantity_of

_STX, _ETX = b"\x02", b"\x03"
_PLAIN_REQUEST = "/?!"
_WAKE_UP = bytes(40)
_FRAMING = "7E2"
_LONGEST = 16_384
_REACTION_MS = 200
_DAMAGED_REPLIES = 2  # to the profile's request, before the plain one is tried
# 9.4 holds the highest temperatures, not the present ones.
_CODES = {"heat": "6.8", "volume": "6.26", "t1": "6.29", "t2": "6.28", "delta": "6.30"}
_BAUDS = {str(number): 300 << number for number in range(7)} | {chr(65 + number): 600 << number for number in range(6)}
# The maker, the baud character and the type. In mode A the baud character may be any but / and !.
_IDENTIFICATION = re.compile(rb"([A-Z]{2}[A-Za-z])([ \"-'*-.0-~]?)([ -'*-~]{0,32})\r?\n")
_DATA_SET = re.compile(r"([^()\s/!\x00-\x1f]{0,32})\(([^()\n]{0,256})\)")
_END_OF_DATA = re.compile(rb"\)\s*!")
_VALUE = re.compile(r" *(-?[0-9]{1,16}(?:[.,][0-9]{1,9})?)\*(.{1,16})")
_ADDS_UP = b"KAM"  # the maker whose older meters send a sum as their check character


class Iec62056Meter(ReadoutMeter):
    def __init__(self, profile: Profile, line: Line, mode: str, operator: Operator | None = None) -> None:
        super().__init__(profile, line, mode, operator)
        self._request: str | None = None  # the one that this meter has answered
        self._damaged_replies = 0
        self._check = profile.check_character

    def readout(self) -> Readout:
        if self._request or self.profile.request == _PLAIN_REQUEST:
            return self._ask(self._request or _PLAIN_REQUEST)
        try:
            found = self._ask(self.profile.request)
            if {"heat", "cooling"} & {*found.values, *found.withheld}:
                self._request = self.profile.request
                return found
        except Fault as fault:
            self._damaged_replies += fault.code == "bad-frame"
            if fault.code == "bad-frame" and self._damaged_replies < _DAMAGED_REPLIES:
                raise
        found = self._ask(_PLAIN_REQUEST)
        self._request = _PLAIN_REQUEST
        return found

    def _ask(self, text: str) -> Readout:
        line, baud = self.line, self.profile.baud
        line.configure(baud, _FRAMING)
        request = (b"" if self.profile.wake_up is False else _WAKE_UP) + text.encode() + b"\r\n"
        line.write(request)
        greeting = receive(line, _IDENTIFICATION.search, baud, 200, request)
        offer, early = greeting[2].decode(), greeting.string[greeting.end() :]
        if offer.isdigit():  # mode C waits to be told; modes A and B go straight on
            early = self._acknowledge(greeting[2], early)
        baud = _BAUDS.get(offer, baud)
        line.configure(baud, _FRAMING)
        block = _whole(early) or receive(line, lambda data: _whole(early + data), baud, _LONGEST)
        found = self.decode(greeting[0] + block, self.profile.changed(check_character=self._check))
        fitting = _fitting_checks(block)
        if len(fitting) == 1:  # to allow both for good would let twice as much damage through
            self._check = fitting[0]
        return found

    def _acknowledge(self, offer: bytes, early: bytes) -> bytes:
        """Accept the rate, unless the meter has begun without. Gives what has come of the block."""
        line = self.line
        early += gathered_until(line, line.now_ms() + _REACTION_MS)
        if _STX in early:
            return early
        choice = b"\x060%b0\r\n" % offer
        line.write(choice)
        meanwhile = gathered_until(line, line.now_ms() + transit_ms(len(choice), self.profile.baud) + 20)
        return meanwhile[meanwhile.index(_STX) :] if _STX in meanwhile else b""

    @classmethod
    def decode(cls, frame: bytes, profile: Profile | None) -> Readout:
        greeting = _IDENTIFICATION.search(frame.partition(b"(")[0])
        allowed = _allowed_checks(greeting[1] if greeting else b"", profile)
        block, checked = _block(frame[greeting.end() :] if greeting else frame, allowed)
        sets: dict[str, list[str]] = {}
        for code, text in _DATA_SET.findall(block.decode("latin-1")):
            sets.setdefault(code, []).append(text)
        if not sets:
            raise Fault("bad-frame", "it holds no data set such as 6.8(0012345*kWh)")
        found = Readout(_number(sets, "9.20", "C.1", "C.1.0", "96.1.0", "0.0"), software=_software(sets))
        is_kamstrup = greeting is not None and greeting[1].upper() == _ADDS_UP
        found.customer_no = _number(sets, "9.21", *["0.0"] * (is_kamstrup or found.serial != _number(sets, "0.0")))
        found.type_no = (greeting[3].decode().strip() or None) if greeting else None
        if not checked:
            found.remarks.append("The readout has no check character, so damage to it could go unseen.")
        error = (sets.get("F") or sets.get("F.F") or [""])[0].strip()
        found.info_bits = _info_bits(error, bool(profile and profile.info.numbered))
        if error.strip("0"):
            found.remarks.append(f"The meter reports the error F({error}).")
        for name, entry in _codes(profile).items():
            code, place = code_and_place(entry)
            sent = sets.get(code, [])
            texts = set(sent[place - 1 : place] if place else sent) - {""}
            if len(texts) > 1:
                found.withheld[name] = f"{code} is sent twice, with different values"
            elif texts:
                _take(found, name, code, texts.pop())
        return found.no_finer_than(profile)


def _codes(profile: Profile | None) -> dict[str, str]:
    stated = {str(name): code for name, code in profile.codes.items()} if profile else {}
    usual = {name: code for name, code in _CODES.items() if code not in stated.values()}
    if profile and profile.kind == "cooling" and "heat" in usual:  # its one energy register is for cooling
        usual["cooling"] = usual.pop("heat")
    return usual | stated


def _whole(data: bytes) -> bytes | None:
    """Up to the check character, which may be any byte."""
    end = data.find(_ETX, max(0, data.find(b"!")))
    return data[: end + 2] if 0 <= end < len(data) - 1 else None


def _allowed_checks(maker: bytes, profile: Profile | None) -> list[str]:
    if profile and profile.check_character:
        return [profile.check_character]
    return ["xor", "sum"] if maker.upper() == _ADDS_UP else ["xor"]


def _end(data: bytes) -> int:
    """Where ETX is, or -1."""
    return data.find(_ETX, max(0, data.find(b"(")))


def _checked_part(data: bytes) -> bytes:
    return data[data.rfind(_STX, 0, _end(data)) + 1 : _end(data) + 1]


def _fitting_checks(data: bytes) -> list[Check]:
    """The kinds of check character that the byte after ETX could be."""
    block = _checked_part(data)
    due: dict[Check, int] = {"xor": reduce(xor, block, 0), "sum": sum(block) & 0x7F}
    return [kind for kind, value in due.items() if value == data[_end(data) + 1]]


def _block(data: bytes, allowed: list[str]) -> tuple[bytes, bool]:
    """The data, and whether a check character vouches for them. A log may have lost it, with ETX or without."""
    if not 0 <= _end(data) < len(data) - 1:
        if last := _END_OF_DATA.search(data):
            return data[: last.end()], False
        if _STX in data or _ETX in data:
            raise Fault("bad-frame", "it is cut short")
        return data, False
    fitting = _fitting_checks(data)
    if set(fitting) & set(allowed):
        return _checked_part(data), True
    hint = f', unless the meter needs check_character = "{fitting[0]}" in its profile' if fitting else ""
    raise Fault("bad-frame", f"its check character is wrong{hint}")


def _software(sets: dict[str, list[str]]) -> str | None:
    """0.2.0 is the standard's code. Landis+Gyr has two editions, such as 5.16, among the settings in 9.1."""
    if edition := sets.get("0.2.0", [""])[0].strip():
        return edition if edition.isprintable() else None
    parts = sets.get("9.1", [""])[0].split("&")
    return "/".join(part for part in parts if re.fullmatch(r"[0-9]{1,2}\.[0-9]{2}", part)) or None


def _info_bits(error: str, numbered: bool) -> int | None:
    """F(0) is no error. Otherwise F holds the errors' numbers, or bits in hex."""
    if numbered and re.fullmatch(r"[0-9]{1,2}(&[0-9]{1,2})*", error):
        return sum(1 << number for number in set(map(int, error.split("&"))) if 0 < number < 63)
    return int(error, 16) if re.fullmatch(r"[0-9A-Fa-f]{1,15}", error) else None


def _number(sets: dict[str, list[str]], *codes: str) -> str | None:
    texts = (sets[code][0].strip() for code in codes if code in sets)
    return next((text for text in texts if text.isascii() and text.isalnum()), None)


def _take(found: Readout, name: str, code: str, text: str) -> None:
    if not (match := _VALUE.fullmatch(text)):
        if quantity_of(name) == "temperature":  # dashes, for a sensor that is open
            found.withheld[name] = f"{code} holds no number with a unit"
            return
        raise Fault("bad-frame", f"{code} is {text[:40]!a}, which is no number with a unit")
    number, quantity = Decimal(match[1].replace(",", ".")), quantity_of(name)
    try:
        size = amounts.UNITS[quantity][amounts.unit_named(match[2], quantity)]
    except InputError:
        found.withheld[name] = f"its unit {match[2]!a} is not known"
        return
    decimals = -int(number.as_tuple().exponent)
    found.put(name, int(number.scaleb(decimals)), amounts.power(-decimals) * size)
