"""Wired and optical M-Bus: EN 13757-2 and -3."""

from calorig.meters.mbus.meter import MbusMeter

__all__ = ["MbusMeter"]
