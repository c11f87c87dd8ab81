"""What a readout of EN 62056-21 holds, by the codes that heat meters use."""

from calorig_core.fault import Fault
from calorig_core.fixed import rounded
from calorig_core.meter_clock import clock_of
from calorig_core.readout import Dialect, Readout, is_printable, text_of
from calorig_core.registers import quantity_of
from calorig_core.units import UNITS

STX, ETX = b"\x02", b"\x03"
# 9.4 holds the highest temperatures, not the present ones.
_CODES = (("heat", "6.8"), ("volume", "6.26"), ("t1", "6.29"), ("t2", "6.28"), ("delta", "6.30"))
_FABRICATION = ("9.20", "C.1", "C.1.0", "96.1.0")
_FACTS = ("0.0", "9.21", "F", "F.F", "0.2.0", "9.1", "9.36", "0.9.1", "0.9.2")
_KAMSTRUP = "KAM"  # whose older meters send a sum as their check character, and the customer's number as 0.0
_LONGEST_TYPE = _LONGEST_CODE = 32
_LONGEST_VALUE = 256


def greeting_in(data: bytes) -> tuple[str, str, bytes] | None:
    """The maker's three letters with the type, the baud character, and what follows the line.

    In mode A the baud character may be any but / and !.
    """
    begin = 0
    while (end := data.find(b"\n", begin)) >= 0:
        text = text_of(data[max(begin, end - _LONGEST_TYPE - 5) : end - (data[end - 1 : end] == b"\r")])
        for at in range(len(text) - 2):
            maker, rest = text[at : at + 3], text[at + 3 :]
            if maker.isalpha() and maker[:2].isupper() and is_printable(maker + rest) and not set(rest) & set("()"):
                offer = rest[:1].strip("/!")
                if len(rest) - len(offer) <= _LONGEST_TYPE:
                    return maker + rest[len(offer) :], offer, data[end + 1 :]
        begin = end + 1
    return None


def decode(name: str, data: bytes, dialect: Dialect, check: str) -> Readout:
    """`name` is the greeting's, and `check` the kind of check character, if that is known."""
    is_kamstrup = name[:3].upper() == _KAMSTRUP
    block, checked = _block(data, [check] if check else ["xor", "sum"] if is_kamstrup else ["xor"])
    codes = _codes(dialect)
    sets = _data_sets(block, [code for code, _ in codes.values()] + list(_FABRICATION + _FACTS))
    first = {code: texts[0].strip() for code, texts in sets.items()}
    numbers = {code: text for code, text in first.items() if _is_number(text)}
    made = [numbers[code] for code in _FABRICATION if code in numbers]
    found = Readout(made[0] if made else numbers.get("0.0"), type_no=name[3:].strip() or None)
    found.customer_no = numbers.get("9.21") or (numbers.get("0.0") if made or is_kamstrup else None)
    found.software, found.clock = _software(first), _clock(first)
    if not checked:
        found.remarks.append("The readout has no check character, so damage to it could go unseen.")
    error = first.get("F", first.get("F.F", ""))
    found.info_bits = _info_bits(error, dialect.numbers_errors)
    if error.strip("0"):
        found.remarks.append(f"The meter reports the error F({error}).")
    for register, (code, place) in codes.items():
        sent = sets.get(code, [])
        texts = {text for text in (sent[place - 1 : place] if place else sent) if text}
        if len(texts) > 1:
            found.withheld[register] = f"{code} is sent twice, with different values"
        elif texts:
            _take(found, register, code, texts.pop())
    return found.no_finer_than(dialect.steps)


def fitting_checks(data: bytes) -> list[str]:
    """The kinds of check character that the byte after ETX could be."""
    block, xor = _checked_part(data), 0
    for byte in block:
        xor ^= byte
    return [kind for kind, due in (("xor", xor), ("sum", sum(block) & 0x7F)) if due == data[_end(data) + 1]]


def _codes(dialect: Dialect) -> dict[str, tuple[str, int]]:
    taken = [code for code, place in dialect.codes.values() if not place]
    codes = {name: (code, 0) for name, code in _CODES if code not in taken}
    if dialect.only_cools and "heat" in codes:  # its one energy register is for cooling
        codes["cooling"] = codes.pop("heat")
    codes.update(dialect.codes)
    return codes


def _end(data: bytes) -> int:
    """Where ETX is, or -1."""
    return data.find(ETX, max(0, data.find(b"(")))


def _checked_part(data: bytes) -> bytes:
    return data[data.rfind(STX, 0, _end(data)) + 1 : _end(data) + 1]


def _block(data: bytes, allowed: list[str]) -> tuple[bytes, bool]:
    """The data, and whether a check character vouches for them. A log may have lost it, with ETX or without."""
    if not 0 <= _end(data) < len(data) - 1:
        size = 0
        for piece in data.split(b"!")[:-1]:
            size += len(piece) + 1
            if piece.rstrip().endswith(b")"):
                return data[:size], False
        if STX in data or ETX in data:
            raise Fault("bad-frame", "it is cut short")
        return data, False
    fitting = fitting_checks(data)
    if any(kind in allowed for kind in fitting):
        return _checked_part(data), True
    hint = ', unless the meter needs check_character = "' + fitting[0] + '" in its profile' if fitting else ""
    raise Fault("bad-frame", "its check character is wrong" + hint)


def _data_sets(block: bytes, wanted: list[str]) -> dict[str, list[str]]:
    """The texts that are sent with each of these codes."""
    sets: dict[str, list[str]] = {}
    has_any, begin = False, 0
    while (end := block.find(b")", begin)) >= 0:
        head, bracket, text = block[begin:end].rpartition(b"(")
        begin, at = end + 1, len(head)
        if bracket and len(text) <= _LONGEST_VALUE and b"\n" not in text:
            while at > max(0, len(head) - _LONGEST_CODE) and head[at - 1] > 0x21 and head[at - 1 : at] not in b"(/":
                at -= 1
            has_any, code = True, text_of(head[at:])
            if code in wanted:
                sets.setdefault(code, []).append(text_of(text))
    if not has_any:
        raise Fault("bad-frame", "it holds no data set such as 6.8(0012345*kWh)")
    return sets


def _is_number(text: str) -> bool:
    return bool(text) and not text.lower().strip("0123456789abcdefghijklmnopqrstuvwxyz") and is_printable(text)


def _is_digits(text: str, least: int, most: int, digits: str = "0123456789") -> bool:
    return least <= len(text) <= most and not text.strip(digits)


def _software(first: dict[str, str]) -> str | None:
    """0.2.0 is the standard's code. Landis+Gyr has two editions, such as 5.16, among the settings in 9.1."""
    if edition := first.get("0.2.0"):
        return edition if is_printable(edition) else None
    parts = [part for part in first.get("9.1", "").split("&") if part[-3:-2] == "."]
    return "/".join([part for part in parts if _is_digits(part[:-3] + part[-2:], 3, 4)]) or None


def _clock(first: dict[str, str]) -> int:
    """Landis+Gyr sends 9.36(2022-05-19&19:41:17). The standard has the date in 0.9.2 and the time in 0.9.1."""
    date, _, time = first.get("9.36", first.get("0.9.2", "") + "&" + first.get("0.9.1", "")).partition("&")
    date, time = date.replace("-", ""), time.replace(":", "")
    if not (_is_digits(date, 6, 8) and _is_digits(time, 4, 7)):
        return 0
    date, time = date[len(date) % 2 :], time[len(time) % 2 :]  # a digit in front tells the season
    return clock_of(int(date), int(time[:2]), int(time[2:4]))


def _info_bits(error: str, numbered: bool) -> int | None:
    """F(0) is no error. Otherwise F holds the errors' numbers, or bits in hex."""
    if numbered and all(_is_digits(part, 1, 2) for part in error.split("&")):
        return sum([1 << number for number in {int(part) for part in error.split("&")} if 0 < number < 63])
    return int("0x" + error, 16) if _is_digits(error, 1, 15, "0123456789abcdefABCDEF") else None


def _take(found: Readout, name: str, code: str, text: str) -> None:
    number, _, unit = text.lstrip(" ").partition("*")
    whole, point, decimals = number.replace(",", ".").partition(".")
    quantity = quantity_of(name)
    is_number = _is_digits(whole[whole[:1] == "-" :], 1, 16) and _is_digits(decimals, len(point), 9)
    if not (is_number and 0 < len(unit) <= 16):
        if quantity != "temperature":  # which has dashes for a sensor that is open
            raise Fault("bad-frame", code + " is " + repr(text[:40]) + ", which is no number with a unit")
        found.withheld[name] = f"{code} holds no number with a unit"
        return
    plain = unit.replace("³", "3").replace("^", "").replace("°", "").strip().lower()
    for known, size in UNITS[quantity].items():
        if known.lower() == plain:
            parts = 10 ** len(decimals)
            return found.put(name, rounded(int(whole + decimals) * size, parts), 1, rounded(size, parts))
    found.withheld[name] = "its unit " + repr(unit) + " is not known"
