"""The data readout of EN 62056-21, modes A to C, with the codes that heat meters use."""

import re
from decimal import Decimal
from functools import reduce
from operator import xor

from calorig.domain.profile import Profile, amounts
from calorig.meters.base import Readout
from calorig.meters.readout import ReadoutMeter
from calorig.meters.waiting import receive, transit_ms, wait_until
from calorig.support.errors import InputError
from calorig_core.fault import Fault
from calorig_core.registers import quantity_of

_STX, _ETX = b"\x02", b"\x03"
_REQUEST = b"/?!\r\n"
_WAKE_UP = bytes(40)
_FRAMING = "7E2"
_LONGEST = 16_384
_REACTION_MS = 200
_CODES = {"heat": "6.8", "volume": "6.26"}  # 9.4 holds the highest temperatures, not the present ones
_BAUDS = {str(number): 300 << number for number in range(7)} | {chr(65 + number): 600 << number for number in range(6)}
_IDENTIFICATION = re.compile(rb"([A-Z]{2}[A-Za-z])([0-9A-Z])([ -'*-~]{0,32})\r?\n")
_DATA_SET = re.compile(r"([^()\s/!\x00-\x1f]{0,32})\(([^()\n]{0,256})\)")
_VALUE = re.compile(r" *(-?[0-9]{1,16}(?:[.,][0-9]{1,9})?)\*(.{1,16})")


class Iec62056Meter(ReadoutMeter):
    def readout(self) -> Readout:
        line, baud = self.line, self.profile.baud
        line.configure(baud, _FRAMING)
        request = _REQUEST if self.profile.wake_up is False else _WAKE_UP + _REQUEST
        line.write(request)
        greeting = receive(line, _IDENTIFICATION.search, baud, 200, request)
        offer = greeting[2].decode()
        if offer.isdigit():  # mode C waits to be told; modes A and B go straight on
            wait_until(line, line.now_ms() + _REACTION_MS)
            choice = b"\x060%b0\r\n" % greeting[2]
            line.write(choice)
            wait_until(line, line.now_ms() + transit_ms(len(choice), baud) + 20)
        baud = _BAUDS.get(offer, baud)
        line.configure(baud, _FRAMING)
        early = greeting.string[greeting.end() :]
        block = receive(line, lambda data: _whole(early + data), baud, _LONGEST)
        return self.decode(greeting[0] + block, self.profile)

    @classmethod
    def decode(cls, frame: bytes, profile: Profile | None) -> Readout:
        greeting = _IDENTIFICATION.search(frame.partition(b"(")[0])
        block, checked = _block(frame[greeting.end() :] if greeting else frame)
        sets: dict[str, list[str]] = {}
        for code, text in _DATA_SET.findall(block.decode("latin-1")):
            sets.setdefault(code, []).append(text)
        if not sets:
            raise Fault("bad-frame", "it holds no data set such as 6.8(0012345*kWh)")
        found = Readout(_number(sets, "9.20", "0.0"), customer_no=_number(sets, "9.21"))
        found.type_no = (greeting[3].decode().strip() or None) if greeting else None
        if not checked:
            found.remarks.append("The readout has no check character, so damage to it could go unseen.")
        if (error := sets.get("F", [""])[0]).strip("0"):
            found.remarks.append(f"The meter reports the error F({error}).")
        for name, code in _codes(profile).items():
            texts = set(sets.get(code, ())) - {""}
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


def _block(data: bytes) -> tuple[bytes, bool]:
    """The data, and whether a check character vouches for them. A terminal's log has lost it."""
    end = data.find(_ETX, max(0, data.find(b"(")))
    if end < 0 and _STX not in data:
        return data, False
    if not 0 <= end < len(data) - 1:
        raise Fault("bad-frame", "it is cut short")
    block = data[data.rfind(_STX, 0, end) + 1 : end + 1]
    if reduce(xor, block) != data[end + 1]:
        raise Fault("bad-frame", "its check character is wrong")
    return block, True


def _number(sets: dict[str, list[str]], *codes: str) -> str | None:
    texts = (sets[code][0].strip() for code in codes if code in sets)
    return next((text for text in texts if text.isascii() and text.isalnum()), None)


def _take(found: Readout, name: str, code: str, text: str) -> None:
    if not (match := _VALUE.fullmatch(text)):
        raise Fault("bad-frame", f"{code} is {text[:40]!a}, which is no number with a unit")
    number, quantity = Decimal(match[1].replace(",", ".")), quantity_of(name)
    try:
        size = amounts.UNITS[quantity][amounts.unit_named(match[2], quantity)]
    except InputError:
        found.withheld[name] = f"its unit {match[2]!a} is not known"
        return
    decimals = -int(number.as_tuple().exponent)
    found.put(name, int(number.scaleb(decimals)), amounts.power(-decimals) * size)
