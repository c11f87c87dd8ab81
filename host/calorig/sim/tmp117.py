"""A TMP117 thermometer: register 0 holds the temperature in steps of 1/128 K."""


class Tmp117:
    def __init__(self, celsius: float) -> None:
        self.celsius = celsius

    def write(self, transfer: bytes) -> None:
        if transfer != b"\0":
            raise NotImplementedError("only the temperature register is simulated")

    def read(self, size: int) -> bytes:
        return round(self.celsius * 128).to_bytes(2, "big", signed=True)[:size]
