"""The parts, with KiCad's symbols and footprints. Pins are wired by number: their names differ between releases."""

from typing import Any

from skidl import Net, Part, Pin

_DIP = "Package_DIP:DIP-{}_W7.62mm".format

# Value: library, symbol, footprint. What each is, and its maker's number, stand in parts.toml.
_CHIPS = {
    "TPIC6B595N": ("Interface_Expansion", "TPIC6595", _DIP(20)),
    "SN74AHCT541N": ("74xx", "74HCT541", _DIP(20)),
    "SN74HCT00N": ("74xx", "74HCT00", _DIP(14)),
    "CD74HCT123E": ("74xx", "74HCT123", _DIP(16)),
    "G6SK-2 DC5": ("Relay", "G6SK-2", "Relay_THT:Relay_DPDT_Omron_G6SK-2"),
    "AQW214": ("Relay_SolidState", "TLP222A-2", _DIP(8)),
    "24LC256-I/P": ("Memory_EEPROM", "24LC256", _DIP(8)),
    "TMP117AIDRVR": ("Sensor_Temperature", "TMP117xxDRV", "Package_SON:WSON-6-1EP_2x2mm_P0.65mm_EP1x1.6mm"),
    "ADuM1201ARZ": ("Isolator", "ADuM1201AR", "Package_SO:SOIC-8_3.9x4.9mm_P1.27mm"),
    "H11L1M": ("Isolator", "H11L1", _DIP(6)),
    "MEE1S0505SC": ("Converter_DCDC", "MEE1S0505SC", "Converter_DCDC:Converter_DCDC_Murata_MEE1SxxxxSC_THT"),
    "1N4148": ("Diode", "1N4148", "Diode_THT:D_DO-35_SOD27_P7.62mm_Horizontal"),
}

# For the drawing, where the symbol has no name for a pin.
_PIN_NAMES = {
    "G6SK-2 DC5": "set+ - NC COM NO reset+ reset- NO COM NC - set-",
    "AQW214": "A1 K1 A2 K2 out2 out2 out1 out1",
    "H11L1M": "A K - OUT GND VCC",
    "SN74HCT00N": "1A 1B 1Y 2A 2B 2Y GND 3Y 3A 3B 4Y 4A 4B VCC",
}

# The Pico's GPIO on each pin of its two rows (Raspberry Pi Pico datasheet, figure 2).
_PICO_ROWS = (
    "0 1 GND 2 3 4 5 GND 6 7 8 9 GND 10 11 12 13 GND 14 15",
    "16 17 GND 18 19 20 21 GND 22 RUN 26 27 GND 28 VREF 3V3 EN GND VSYS VBUS",
)


def part(library: str, symbol: str, value: str, footprint: str, wiring: dict[int, Any], ref: str | None = None) -> Any:
    """Only a pin that is wired to None is open on purpose. A forgotten one fails the rule check."""
    made = Part(library, symbol, value=value, footprint=footprint, ref=ref)
    made.tag = made.ref
    for number, net in wiring.items():
        made[number] += made.circuit.NC if net is None else net
    return made


def chip(name: str, wiring: dict[int, Any], ref: str | None = None) -> Any:
    library, symbol, footprint = _CHIPS[name]
    made = part(library, symbol, name, footprint, wiring, ref)
    pin_names = _PIN_NAMES.get(name, "").split()
    for pin in made.pins if pin_names else ():
        pin.name = pin_names[int(pin.num) - 1]
    return made


def resistor(value: str, one: Any, other: Any) -> None:
    footprint = "Resistor_THT:R_Axial_DIN0207_L6.3mm_D2.5mm_P7.62mm_Horizontal"
    part("Device", "R", value, footprint, {1: one, 2: other})


def fused(one: Any, between: Any, other: Any) -> None:
    """A power resistor and a resettable fuse in series."""
    part("Device", "R", "220 2W", "calorig:Resistor_2W", {1: one, 2: between})
    part("Device", "Polyfuse", "MF-R005", "calorig:Fuse_MF-R005", {1: between, 2: other})


def foil(value: str, one: Any, other: Any) -> None:
    part("Device", "R", value, "calorig:Foil_S102C", {1: one, 2: other})


def capacitor(value: str, one: Any, other: Any) -> None:
    footprint = "Capacitor_THT:C_Disc_D5.0mm_W2.5mm_P5.00mm"
    part("Device", "C", value, footprint, {1: one, 2: other})


def led(colour: str, anode: Any, cathode: Any, ref: str) -> None:
    part("Device", "LED", colour, "LED_THT:LED_D3.0mm", {1: cathode, 2: anode}, ref)


def terminals(label: str, *nets: Any) -> None:
    count = len(nets)
    footprint = f"TerminalBlock_Phoenix:TerminalBlock_Phoenix_MKDS-1,5-{count}-5.08_1x0{count}_P5.08mm_Horizontal"
    part("Connector_Generic", f"Conn_01x0{count}", label, footprint, dict(enumerate(nets, 1)))


def header(label: str, one: Any, other: Any, ref: str) -> None:
    footprint = "Connector_PinHeader_2.54mm:PinHeader_1x02_P2.54mm_Vertical"
    part("Connector_Generic", "Conn_01x02", label, footprint, {1: one, 2: other}, ref)


def pico(gpio: dict[int, Any], supplies: dict[str, Any]) -> None:
    """Two sockets, 17.78 mm apart. Their pins get the Pico's electrical types, for the rule check."""
    nets = {str(number): net for number, net in gpio.items()} | supplies
    footprint = "Connector_PinSocket_2.54mm:PinSocket_1x20_P2.54mm_Vertical"
    unsourced = set(supplies)
    for label, row in zip(("PICO_1-20", "PICO_21-40"), _PICO_ROWS, strict=True):
        names = dict(enumerate(row.split(), 1))
        wiring = {number: nets.get(name) for number, name in names.items()}
        socket = part("Connector_Generic", "Conn_01x20", label, footprint, wiring)
        for number, name in names.items():
            socket[number].name = f"GP{name}" if name.isdigit() else name
            if name in unsourced:
                unsourced.remove(name)
                socket[number].func = Pin.types.PWROUT
            elif name.isdigit() and nets.get(name) is not supplies["GND"]:
                socket[number].func = Pin.types.BIDIR


def supplied_from_outside(name: str) -> Any:
    net = Net(name)
    net.drive = Pin.drives.POWER
    return net
