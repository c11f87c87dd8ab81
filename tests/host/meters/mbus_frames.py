"""Made-up M-Bus frames."""


def frame(body_hex):
    body = bytes.fromhex(body_hex)
    return bytes([0x68, len(body), len(body), 0x68, *body, sum(body) & 255, 0x16])


def telegram(records, medium="04", signature="0000", serial="78563412"):
    return frame(f"08 05 72 {serial} 2d4d 01 {medium} 00 00 {signature} {records}")
