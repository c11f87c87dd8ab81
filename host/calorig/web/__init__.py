"""The bench page: a thin face on the library, served to this PC alone."""
