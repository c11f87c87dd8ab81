"""A laboratory's calculations, for any quantity."""

from calorig.lab.fits import fit

__all__ = ["fit"]
