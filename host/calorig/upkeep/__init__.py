"""What keeps a unit fit: flashing, recalibration, validation, and its on-site profile and log."""
