"""A meter's reading, and the list of profiles."""

from typing import Any

from calorig.cli.common import print_json, tell
from calorig.cli.views.tables import console, print_facts, print_table
from calorig.domain.messages import say
from calorig.domain.profile import Profile
from calorig.domain.records import Reading, shown
from calorig.meters import Readout
from calorig.meters.info import as_shown, causes_of

_LABELS = {
    "heat_wh": ("Heat", "Wh"),
    "cooling_wh": ("Cooling", "Wh"),
    "volume_l": ("Volume", "l"),
    "t1_c": ("t1", "°C"),
    "t2_c": ("t2", "°C"),
    "t3_c": ("t3", "°C"),
    "t4_c": ("t4", "°C"),
    "delta_k": ("ΔΘ", "K"),
}
_TOLD = {"customer_no": "Customer no.", "type_no": "Type", "software": "Software", "checksum": "Checksum"}


def plain(serial: str | None, reading: Reading) -> dict[str, Any]:
    return ({"serial": serial} if serial else {}) | shown(reading)


def facts(values: dict[str, Any]) -> list[tuple[str, str]]:
    return [
        (_LABELS[key][0], f"{value:.12g} {_LABELS[key][1]}") if key in _LABELS else ("Serial", value)
        for key, value in values.items()
    ]


def show(
    found: Readout, profile: Profile | None, json: bool, simulated: bool = False, sensors_connected: bool = True
) -> None:
    """A meter that is wired to an idle unit has its sensor inputs open, which is then no cause."""
    reading = plain(found.serial, found.values)
    fine = shown({name.removesuffix("_fine"): one for name, one in found.values.items() if name.endswith("_fine")})
    told = {key: getattr(found, key) for key in (*_TOLD, "info_bits") if getattr(found, key) is not None}
    causes = [say(cause) for cause in causes_of(profile, found.info_bits, sensors_connected)] if profile else []
    if json:
        extras = {
            "high_resolution": fine,
            "meter": told,
            "causes": causes,
            "remarks": found.in_words(),
            "simulated": simulated,
        }
        print_json({"reading": reading} | {key: value for key, value in extras.items() if value})
        return
    rows = facts(reading) + [(f"{label}, high resolution", text) for label, text in facts(fine)]
    rows += [(label, told[key]) for key, label in _TOLD.items() if key in told]
    if found.info_bits is not None:
        rows.append(("Info code", as_shown(profile.info, found.info_bits) if profile else str(found.info_bits)))
    if not rows:
        print("The reply holds no serial, energy, volume or temperature.")
    print_facts(console(), [("Meter", "SIMULATED" if simulated else None), *rows])
    for remark in found.in_words() + causes:
        tell(remark)


def show_profiles(profiles: list[Profile], json: bool) -> None:
    listed = [
        {
            "name": profile.name,
            "manufacturer": profile.manufacturer,
            "model": profile.model,
            "protocol": profile.protocol,
            "tested_by": _tested_by(profile),
            "compact": profile.compact,
            "wires": profile.wires,
            "timing": profile.timing,
        }
        for profile in profiles
    ]
    if json:
        print_json({"profiles": listed})
        return
    keys = ("name", "manufacturer", "model", "protocol", "tested_by", "wires", "timing")
    rows = [[str(one[key] or "asked") for key in keys] for one in listed]
    print_table(console(), ("Name", "Maker", "Model", "Protocol", "Tested by", "Wires", "Timing"), rows, len(keys))
    print("None was tried on a real meter. `calorig meter learn` measures the timing of yours.")


def _tested_by(profile: Profile) -> str:
    if profile.compact:
        return "simulated volume (--mode legal)"
    results = {"manual": "typed readings", "test-pulses": "test pulses counted"}
    return f"volume pulses, {results.get(profile.protocol, 'registers read')}"
