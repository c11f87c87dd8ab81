"""The parts, with KiCad's symbols and footprints. Pins are wired by number: their names differ between releases."""

from typing import Any

from skidl import Net, Part, Pin

_DIP = "Package_DIP:DIP-{}_W7.62mm".format

# Name in the bill of materials: library, symbol, footprint, what it is.
_CHIPS = {
    "TPIC6B595N": ("Interface_Expansion", "TPIC6595", _DIP(20), "Power shift register, with clamped outputs"),
    "SN74AHCT541N": ("74xx", "74HCT541", _DIP(20), "Buffer from 3.3 V to 5 V logic"),
    "SN74HCT00N": ("74xx", "74HCT00", _DIP(14), "NAND gates"),
    "CD74HCT123E": ("74xx", "74HCT123", _DIP(16), "One-shot"),
    "G6SK-2 DC5": ("Relay", "G6SK-2", "Relay_THT:Relay_DPDT_Omron_G6SK-2", "Two-coil latching DPDT signal relay"),
    "AQW214": ("Relay_SolidState", "TLP222A-2", _DIP(8), "PhotoMOS, two channels, normally open"),
    "24LC256-I/P": ("Memory_EEPROM", "24LC256", _DIP(8), "EEPROM"),
    "TMP117AIDRVR": (
        "Sensor_Temperature",
        "TMP117xxDRV",
        "Package_SON:WSON-6-1EP_2x2mm_P0.65mm_EP1x1.6mm",
        "Thermometer",
    ),
    "ADuM1201ARZ": ("Isolator", "ADuM1201AR", "Package_SO:SOIC-8_3.9x4.9mm_P1.27mm", "Digital isolator"),
}

# The Pico's GPIO on each pin of its two rows (Raspberry Pi Pico datasheet, figure 2).
_PICO_ROWS = (
    "0 1 GND 2 3 4 5 GND 6 7 8 9 GND 10 11 12 13 GND 14 15",
    "16 17 GND 18 19 20 21 GND 22 RUN 26 27 GND 28 VREF 3V3 EN GND VSYS VBUS",
)


def part(library: str, symbol: str, value: str, footprint: str, about: str, wiring: dict[int, Any]) -> Any:
    """Only a pin that is wired to None is open on purpose. A forgotten one fails the rule check."""
    made = Part(library, symbol, value=value, footprint=footprint)
    made.description = about
    made.tag = made.ref
    for number, net in wiring.items():
        made[number] += made.circuit.NC if net is None else net
    return made


def chip(name: str, wiring: dict[int, Any]) -> Any:
    library, symbol, footprint, about = _CHIPS[name]
    return part(library, symbol, name, footprint, about, wiring)


def resistor(value: str, one: Any, other: Any) -> None:
    footprint = "Resistor_THT:R_Axial_DIN0207_L6.3mm_D2.5mm_P7.62mm_Horizontal"
    part("Device", "R", value, footprint, "Resistor, 1 %, 0.25 W", {1: one, 2: other})


def foil(ohm: float, one: Any, other: Any) -> None:
    about = "Foil resistor made to value, 0.01 %, at most 2 ppm/K, all from one lot"
    part("Device", "R", f"{ohm:.3f}R", "Resistor_THT:R_Box_L8.4mm_W2.5mm_P5.08mm", about, {1: one, 2: other})


def capacitor(value: str, one: Any, other: Any) -> None:
    footprint = "Capacitor_THT:C_Disc_D5.0mm_W2.5mm_P5.00mm"
    part("Device", "C", value, footprint, "Ceramic capacitor, X7R, 25 V", {1: one, 2: other})


def led(colour: str, anode: Any, cathode: Any) -> None:
    part("Device", "LED", colour, "LED_THT:LED_D3.0mm", "LED, 3 mm", {1: cathode, 2: anode})


def terminals(label: str, *nets: Any) -> None:
    count = len(nets)
    footprint = f"TerminalBlock_Phoenix:TerminalBlock_Phoenix_MKDS-1,5-{count}-5.08_1x0{count}_P5.08mm_Horizontal"
    about = f"Screw terminal, {count} poles, 5.08 mm"
    part("Connector_Generic", f"Conn_01x0{count}", label, footprint, about, dict(enumerate(nets, 1)))


def pico(gpio: dict[int, Any], supplies: dict[str, Any]) -> None:
    """Two sockets, 17.78 mm apart. Their pins get the Pico's electrical types, for the rule check."""
    nets = {str(number): net for number, net in gpio.items()} | supplies
    footprint = "Connector_PinSocket_2.54mm:PinSocket_1x20_P2.54mm_Vertical"
    unsourced = set(supplies)
    for label, row in zip(("PICO_1-20", "PICO_21-40"), _PICO_ROWS, strict=True):
        names = dict(enumerate(row.split(), 1))
        wiring = {number: nets.get(name) for number, name in names.items()}
        socket = part("Connector_Generic", "Conn_01x20", label, footprint, "Socket, 20 poles, 2.54 mm", wiring)
        for number, name in names.items():
            if name in unsourced:
                unsourced.remove(name)
                socket[number].func = Pin.types.PWROUT
            elif name.isdigit():
                socket[number].func = Pin.types.BIDIR


def supplied_from_outside(name: str) -> Any:
    net = Net(name)
    net.drive = Pin.drives.POWER
    return net
