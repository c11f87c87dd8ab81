"""Dates and small figures as the EEPROM record holds them: in integers."""

import datetime


def day_number(day: datetime.date) -> int:
    return day.year * 10_000 + day.month * 100 + day.day


def day_of(number: int) -> datetime.date:
    return datetime.date(number // 10_000, number // 100 % 100, number % 100)


def thousandths(value: float | None) -> int | None:
    return None if value is None else round(value * 1e3)


def wholes(thousandths: int | None) -> float | None:
    return None if thousandths is None else thousandths / 1e3
