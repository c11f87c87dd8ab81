"""The reference board's pin map: GPIO numbers of the Pico, and the addresses on its I2C bus.

For another board, `calorig flash --board` writes this file from its description, with None for what it lacks.
"""

NAME = "reference"
CERTIFIABLE = True
POINTS = 16  # that the two chains of shift registers may have

# Each strap that is closed to ground adds its bit to the revision, the first strap 1. The first board has none.
REVISION = 1
REVISION_PINS: tuple[int, ...] = (7, 8, 9)

# What the firmware only passes on. The board's description explains these.
SEPARATE_SENSE = True
SIGNAL_CONTACTS = True
WRITE_PROTECT = True
NOMINAL_MK = ((44300, 41000), (80000, 65000), (160000, 20000), (15000, 18300), (6000, 20000))
DRIFT_PPB_YEAR = 25000
TEMPCO_PPB_K = 2000

METER_UART = 0
METER_TX = 0
METER_RX = 1

I2C_BUS = 0
I2C_SDA = 4
I2C_SCL = 5
SEALED_EEPROM = 0x50  # behind the write-protect jumper
OPEN_EEPROM = 0x51
THERMOMETER = 0x48

# A chain of power shift registers drives the relay coils. Every output here is off when low,
# which is how a reset leaves it.
RELAY_DRIVER = "latching"
RELAY_DATA = 10
RELAY_CLOCK = 11
RELAY_LATCH = 12
RELAY_ENABLE = 13
# Plain relays have a pin each instead: for each point, those that are high.
T1_RELAYS: tuple[tuple[int, ...], ...] = ()
T2_RELAYS: tuple[tuple[int, ...], ...] = ()

PULSE_OUT = 14
PULSE_BACK = 15  # high while the PhotoMOS's second channel conducts

COUNTER_IN = 22  # low during a meter's test pulse
COUNTER_FROM_REVISION = 2

# The on-site test's button closes to ground, against the chip's own pull-up.
BUTTON = 16
ASK_LED = 17  # "start the autointegration": lit when high, through a resistor to ground

# A second chain of shift registers, clocked and latched on rising edges like the relays', lights an LED for each
# 1 bit. Point n has outputs 4(n-1) to 4(n-1)+3, counted from the Pico: pass (green), fail (red), fault (yellow),
# and point (white: connected now; after a test, only its temperatures were checked). All are dark while
# LED_ENABLE is low, so that no verdict outlasts a reset.
LED_DATA = 18
LED_CLOCK = 19
LED_LATCH = 20
LED_ENABLE = 21
