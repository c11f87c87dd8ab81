"""The reference circuit. It has not been built: see docs/hardware.md."""
