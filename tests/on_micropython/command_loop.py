"""The firmware's own loop on MicroPython's Unix port, with just enough of a chip under it."""

import sys

eeproms = {0x50: bytearray(b"\xff" * 32768), 0x51: bytearray(b"\xff" * 32768)}


class Inert:
    IN = OUT = OPEN_DRAIN = PULL_UP = PULL_DOWN = OUT_LOW = 0

    def __init__(self, *arguments, **keywords):
        pass

    def __getattr__(self, name):
        return lambda *arguments, **keywords: 0


class I2C(Inert):
    def readfrom_mem(self, device, address, size, addrsize):
        return bytes(eeproms[device][address : address + size])

    def writeto_mem(self, device, address, data, addrsize):
        eeproms[device][address : address + len(data)] = data


class Loopback(Inert):
    data = b""

    def write(self, data):
        self.data += data
        return len(data)

    def txdone(self):
        return True

    def any(self):
        return len(self.data)

    def read(self, size):
        data, self.data = self.data[:size], self.data[size:]
        return data


class Machine:
    Pin = WDT = Inert
    I2C = I2C
    UART = Loopback
    reset = sys.exit

    @staticmethod
    def unique_id():
        return b"unix"


class Rp2:
    PIO = StateMachine = Inert

    @staticmethod
    def asm_pio(**settings):
        return lambda body: body


sys.modules["machine"], sys.modules["rp2"] = Machine, Rp2
if __name__ == "__main__":
    __import__("calorig_fw.main").main.run()
