"""The units that meters show, in µJ, µl or nK. The calorie is 4.1868 J."""

UNITS: dict[str, dict[str, int]] = {
    "energy": {
        prefix + name: size * 1000**step
        for name, size in (("Wh", 3_600_000_000), ("J", 1_000_000), ("cal", 4_186_800))
        for step, prefix in enumerate(("", "k", "M", "G"))
    },
    "volume": {"l": 10**6, "m3": 10**9},
    "temperature": {"C": 10**9, "K": 10**9},
}
