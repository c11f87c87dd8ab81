"""Every run, certificate and change of a unit's settings, in SQLite or PostgreSQL. Only this package speaks SQL."""

from calorig.archive.archive import Archive
from calorig.archive.calibrations import CalibrationEntry
from calorig.archive.certificates import Certificate
from calorig.archive.runs import Stored, Summary

__all__ = ["Archive", "CalibrationEntry", "Certificate", "Stored", "Summary"]
