"""A made-up day on site: the entries of a unit's log, and the day's list."""

from calorig.upkeep.onsite import log
from calorig_core import onsite_log
from calorig_core.registers import Value

KWH, GJ, LITRE = 3_600_000_000_000, 10**15, 10**6
DAYS_LIST = "Zählernummer;Straße;Ort;Prüfer;Farbe\n0071;Am Markt 1;Neustadt;;rot\n72;Ring 2;;Operator B;\n99;;;;\n"


def logged(number, serial, verdict="pass", step=KWH, points=3, **changes):
    entry = onsite_log.Entry(number, bytes([number] * 4), True)
    entry.unit_serial, entry.calibrated, entry.meter_serial = "SIM-0001", 20260105, serial
    entry.meter_type, entry.plan, entry.meter_date, entry.meter_time = "multical-603", "functional", 20260304, 905
    entry.pulses = entry.in_service = entry.functional = entry.billing_seen = True
    entry.verdict, entry.reason, entry.added_wh = verdict, "-", 51_200
    entry.before = {"heat": Value(51_800 * step, step), "volume": Value(1_234_560 * LITRE, 10 * LITRE)}
    entry.after = {"heat": Value(51_851 * step, step), "volume": Value(1_235_710 * LITRE, 10 * LITRE)}
    for point in range(1, points + 1):
        entry.results.append(one := onsite_log.Result(point))
        one.verdict, one.offsets_nk, one.error_ppb = verdict, [10**7, -(10**7)], 2_100_000
        one.accept_limit_ppb, one.uncertainty_ppb = 9_900_000, 400_000
    vars(entry).update(changes)
    return onsite_log.encode(entry)


def a_day():
    cut = logged(1, "71", "aborted", reason="power-cut", after={}, added_wh=12_000, billing_seen=False)
    slots = [cut, logged(2, "71"), logged(3, "72", "fail", GJ // 100), logged(4, "73", billing_seen=False)]
    return [log.document(data) for data in slots]
