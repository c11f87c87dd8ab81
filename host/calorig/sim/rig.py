"""The simulated bench as a whole, with the ports that a PC would see."""

from calorig.domain.profile import Profile
from calorig.sim import misbuilt
from calorig.sim.eeprom_chip import CutOffRead
from calorig.sim.pico import Pico
from calorig.sim.scenario import Scenario
from calorig.sim.serial_wire import Spoiler, clean, noisy
from calorig.sim.surroundings import Surroundings
from calorig.sim.timeline import Timeline
from calorig.support.ports import Port
from calorig_core import calibration as record

_USB_FRAME_US = 1000


class Rig:
    """Nothing runs by itself: the firmware gets its turns while a port is read or slept on."""

    def __init__(self, scenario: Scenario, mode: str = "pulses", real_time: bool = False) -> None:
        self.timeline = Timeline()
        self.world = Surroundings(scenario, self.timeline, mode)
        chip_id = b"sim" + scenario.unit.serial.encode()[-5:]
        self.pico = Pico(self.timeline, self.world.unit_wire, chip_id, self.world.replaced_files)
        self.world.attach(self.pico.gpio, self.pico.pins)
        self.pico.i2c.update(self.world.i2c_devices(self.pico.pins))
        if "held-sda" in scenario.faults:
            self.pico.before_boot = CutOffRead(self.pico.gpio, self.pico.pins.I2C_SDA, self.pico.pins.I2C_SCL).begin
        if output := self.world.calculator.pulse_output:
            output.terminals = self.world.counter_input.burst
        self.usb = UsbPort(self)
        self.optical_head = OpticalHead(self)
        self.pico.step(0)
        self._fill_eeprom(scenario)
        if "noisy-line" in scenario.faults:
            self.usb.spoil = noisy(f"usb {scenario.seed}")
        measured_once_s = max(scenario.meter.integration_s, scenario.meter.measures_every_s)
        self.run_for(round(measured_once_s * 1e6))
        if real_time:
            self.timeline.follow_wall_clock()

    def profile(self) -> Profile:
        return self.world.bay.profile()

    def run_for(self, us: int) -> None:
        until_us = self.timeline.wall_us() + us
        while self.timeline.now_us < until_us:
            self.pico.step(until_us)

    def _fill_eeprom(self, scenario: Scenario) -> None:
        chip, password = self.world.sealed_eeprom, scenario.unit.password.encode()
        if "blank-eeprom" not in scenario.faults:
            storage, data = self.pico.firmware.board.storage, record.encode(self.world.calibration.to_core())
            storage.set_password(b"", password)
            storage.save_calibration(data, password)
            if "damaged-eeprom" in scenario.faults:
                chip.memory[:] = chip.memory.replace(data, data[:-20] + bytes([data[-20] ^ 4]) + data[-19:])
        chip.protected = misbuilt.is_protected(self.world.mistakes, "write-protected" in scenario.faults)
        misbuilt.misplace_chips(self.world.mistakes, self.pico.i2c, self.pico.pins)


class _RigPort(Port):
    name = "sim"

    def __init__(self, rig: Rig) -> None:
        self._rig = rig

    def now_ms(self) -> int:
        return self._rig.timeline.wall_us() // 1000

    def sleep_ms(self, ms: int) -> None:
        self._rig.run_for(ms * 1000)


class UsbPort(_RigPort):
    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
        self.spoil: Spoiler = clean

    def write(self, data: bytes) -> None:
        self._rig.pico.usb_out.clear()
        self._rig.run_for(_USB_FRAME_US)
        self.put(data)

    def read(self, timeout_ms: int) -> bytes:
        pico, timeline = self._rig.pico, self._rig.timeline
        until_us = timeline.wall_us() + timeout_ms * 1000
        while not pico.usb_out and timeline.now_us < until_us:
            pico.step(until_us)
        return self.take()

    def put(self, data: bytes) -> None:
        self._rig.pico.usb_in.extend(self.spoil(data))

    def take(self) -> bytes:
        data = bytes(self._rig.pico.usb_out)
        self._rig.pico.usb_out.clear()
        return self.spoil(data)


class OpticalHead(_RigPort):
    def configure(self, baud: int, framing: str) -> None:
        self._rig.world.optical_wire.configure(baud, framing)

    def write(self, data: bytes) -> None:
        self._rig.run_for(0)
        self._rig.world.optical_wire.take()
        self._rig.world.optical_wire.send(data)

    def read(self, timeout_ms: int) -> bytes:
        self._rig.run_for(min(timeout_ms, 20) * 1000)
        return self._rig.world.optical_wire.take()
