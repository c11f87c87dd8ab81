"""From a bare Pico to a working unit: the image, the copy, the first set-up, and what is wrong."""
