"""The simulator's surroundings, wired to the pins and buses of rp2040py's RP2040."""

from rp2040py.gpio_pin import GPIOPinState
from rp2040py.peripherals.i2c import R_TX_EMPTY
from rp2040py.peripherals.uart import UARTIMIS, UARTLCR_H

from calorig.sim.eeprom_chip import EepromChip
from calorig.sim.gpio import PINS, Gpio

_CYCLE_NS = 8
_UART_LOOK_NS = 10_000_000
_PIO_LOOK_NS = 1_000_000
_I2C_BYTE_NS = 22_504  # nine bits at 400 kHz
_USB_PACKET = 64
_PERIPHERAL_HZ = {0: 125_000_000, 2: 48_000_000}  # by CLK_PERI_CTRL.AUXSRC


class Pins:
    """`gpio` follows what the chip drives, and the chip reads `gpio`: its own outputs too, as real pads do."""

    def __init__(self, mcu, catch_up):
        self.gpio = Gpio()
        self._mcu, self._catch_up = mcu, catch_up
        for number in range(PINS):
            mcu.gpio[number].add_listener(lambda new, old, number=number: self._changed(number, new, old))
        self._driven = set()

    def rewire(self):
        """The same levels, with nothing listening but the chip."""
        levels, self.gpio = self.gpio.levels, Gpio()
        self.gpio.levels = levels
        for number in range(PINS):
            self.gpio.listen(number, self._mcu.gpio[number].set_input_value)
        return self.gpio

    def let_go(self):
        """rp2040py tells nobody what a reset does to its pins."""
        for number in sorted(self._driven):
            self._changed(number, self._mcu.gpio[number].value, GPIOPinState.HIGH)

    def _changed(self, number, new, old):
        if GPIOPinState.HIGH in (new, old):
            self._catch_up()
            self._driven.add(number)
            self.gpio.drive(number, int(new == GPIOPinState.HIGH))


class I2cBus:
    """Gathers bytes into the whole transfers that the simulated chips take, each byte in its time."""

    def __init__(self, block, clock, catch_up):
        self.devices = {}
        self._block, self._catch_up = block, catch_up
        self._device, self._written, self._next = None, bytearray(), None
        self._alarm = clock.create_alarm(lambda: self._next())
        block.on_connect, block.on_write_byte = self._connect, self._write
        block.on_read_byte, block.on_stop = self._read, self._stop

    def _later(self, action):
        self._next = action
        self._alarm.schedule(_I2C_BYTE_NS)

    def _connect(self, address, mode):
        self._flush()
        self._device = self.devices.get(address)
        try:
            there = self._device is not None and self._device.read(0) == b""
        except OSError:
            there = False
        self._unread = b""
        self._later(lambda: self._connected(there))

    def _connected(self, there):
        self._block.complete_connect(there)
        if not there:  # an abort flushes the FIFO, and rp2040py forgets to say so
            self._block.int_raw |= R_TX_EMPTY

    def _write(self, byte):
        self._written.append(byte)
        self._block.complete_write(True)

    def _read(self, ack):
        unread = self._unread or self._device.read(1 if isinstance(self._device, EepromChip) else 2)
        self._unread = unread[1:]
        self._later(lambda: self._block.complete_read(unread[0]))

    def _stop(self):
        self._flush()
        self._block.complete_stop()

    def _flush(self):
        self._catch_up()
        if self._written:
            self._device.write(bytes(self._written))
            self._written.clear()


class Uart:
    """The baud rate and framing come from the chip's own registers."""

    def __init__(self, block, clock, catch_up):
        self.wire = None
        self._block, self._catch_up, self._out = block, catch_up, bytearray()
        self._alarm = clock.create_alarm(self._exchange)
        self._alarm.schedule(_UART_LOOK_NS)
        block.on_byte = self._out.append
        block.check_interrupts = self._interrupt

    def _interrupt(self):
        """rp2040py raises the transmit interrupt anew whenever it is cleared, so that its handler never ends."""
        self._block.rp2040.set_interrupt(self._block.irq, bool(self._block.read_uint32(UARTIMIS)))

    def _exchange(self):
        self._alarm.schedule(_UART_LOOK_NS)
        self._catch_up()
        if self.wire and self._block.baud_divider:  # a reader may change the rate without sending
            self._set_wire()
        if self._out:
            self.wire.send(bytes(self._out))
            self._out.clear()
        for byte in self.wire.take(16):
            self._block.feed_byte(byte)

    def _set_wire(self):
        control = self._block.read_uint32(UARTLCR_H)
        parity = "OE"[control >> 2 & 1] if control & 2 else "N"
        framing = f"{self._block.word_length}{parity}{1 + (control >> 3 & 1)}"
        # rp2040py's own baud rate takes no notice that MicroPython clocks the UARTs from the USB PLL.
        hz = _PERIPHERAL_HZ[self._block.rp2040.clocks.peri_ctrl >> 5 & 7]
        self.wire.configure(round(hz / 16 / self._block.baud_divider / 100) * 100, framing)


class UsbOut:
    """Answers an OUT transfer only when there is data, as a host does. Otherwise the chip never sleeps."""

    def __init__(self, controller):
        self._controller, self._waiting, self._data = controller, None, bytearray()
        enumerate_, reset = controller.on_endpoint_read, controller.on_reset

        def on_read(endpoint, size):
            if endpoint == 0:
                enumerate_(endpoint, size)
            else:
                self._waiting = endpoint
                self.send(b"")

        def on_reset():
            self._waiting = None
            self._data.clear()
            reset()

        controller.on_endpoint_read, controller.on_reset = on_read, on_reset

    def send(self, data):
        self._data += data
        if self._data and self._waiting is not None:
            endpoint, self._waiting = self._waiting, None
            self._controller.endpoint_read_done(endpoint, self._data[:_USB_PACKET])
            del self._data[:_USB_PACKET]


class PioPacer:
    """A sleeping CPU skips to the next alarm, and PIO then takes one step. So an alarm is set for each step."""

    def __init__(self, pio, clock):
        self._pio = pio
        self._step, self._plan = clock.create_alarm(self._stepping), clock.create_alarm(self._planning)
        self._plan.schedule(0)

    def _stepping(self):
        self._plan.schedule(_CYCLE_NS)

    def _planning(self):
        # PIO is given the cycle that led to this alarm only afterwards.
        due_ns = (((self._pio.next_due_fp - self._pio.cycle_fp) >> 8) - 1) * _CYCLE_NS
        self._step.schedule(max(_CYCLE_NS, min(due_ns, _PIO_LOOK_NS)))
