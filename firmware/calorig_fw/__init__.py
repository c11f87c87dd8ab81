"""The unit's firmware, for MicroPython on an RP2040. `calorig_fw.main.run()` starts it."""
