"""The arithmetic, procedure and formats that the PC and the unit have in common.

These files run unchanged on CPython and MicroPython. They do no I/O and use no floats, since the
RP2040's single precision is up to 82 ppm off in a temperature difference. A name ends in its unit:
`_nk` nanokelvin above 0 °C, `_uohm` microohm, `_ul` microlitre, `_uj` microjoule, `_ppb` 1e-9.
"""

VERSION = "0.1.0"
