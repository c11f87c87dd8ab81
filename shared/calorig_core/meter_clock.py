"""A meter's own date and time, as the number YYYYMMDDhhmm."""


def clock_of(date: int, hour: int, minute: int) -> int:
    """`date` is YYMMDD or YYYYMMDD. 0 if there is no such time."""
    year, month, day = date // 10_000, date // 100 % 100, date % 100
    year += 2000 if year < 100 else 0
    days = 28 + (year % 4 == 0) if month == 2 else 30 + (month + month // 8) % 2
    if not (2000 <= year < 2100 and 1 <= month <= 12 and 1 <= day <= days and 0 <= hour < 24 and minute < 60):
        return 0
    return (((year * 100 + month) * 100 + day) * 100 + hour) * 100 + minute
