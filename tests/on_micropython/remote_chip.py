"""A press of the button on MicroPython's Unix port. Every call to the chip goes to the simulator, as a line of JSON."""

import json
import sys


def _sent(value):
    return {"object": value.key} if isinstance(value, Remote) else list(value) if isinstance(value, bytes) else value


def call(key, name, *arguments, **keywords):
    print(json.dumps([key, name, [_sent(one) for one in arguments], {key: _sent(keywords[key]) for key in keywords}]))
    found = json.loads(sys.stdin.readline())
    if found == "OSError":
        raise OSError
    return Remote(found["object"]) if isinstance(found, dict) else bytes(found) if isinstance(found, list) else found


class Remote:
    def __init__(self, key):
        self.key = key

    def __getattr__(self, name):
        return lambda *arguments, **keywords: call(self.key, name, *arguments, **keywords)


class Pin(Remote):
    IN, OUT, OPEN_DRAIN, PULL_UP, PULL_DOWN = call("test", "pin_modes")

    def __init__(self, *arguments, **keywords):
        self.key = call("machine", "Pin", *arguments, **keywords).key


machine, rp2, programs = Remote("machine"), Remote("rp2"), ["emit", "count", "count_filtered"]
machine.Pin, rp2.PIO = Pin, Remote("")
rp2.PIO.OUT_LOW, rp2.asm_pio = 2, lambda **settings: lambda body: Remote(programs.pop(0))
select = Remote("test")
usb = Remote("usb")
select.POLLIN, select.poll, usb.register = 1, lambda: usb, lambda *what: None
sys.modules.update(machine=machine, rp2=rp2, select=select, time=Remote("time"))
exec(sys.argv[1])
