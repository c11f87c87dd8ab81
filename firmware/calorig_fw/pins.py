"""The one pin map: GPIO numbers of the Pico, and the addresses on its I2C bus."""

POINTS = 16  # that the two chains of shift registers may have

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
RELAY_DATA = 10
RELAY_CLOCK = 11
RELAY_LATCH = 12
RELAY_ENABLE = 13

PULSE_OUT = 14
PULSE_BACK = 15  # high while the PhotoMOS's second channel conducts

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
