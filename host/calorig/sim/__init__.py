"""A simulated unit and meter: the firmware's own files on simulated chips, on a virtual clock."""
