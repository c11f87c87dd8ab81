"""What the other columns of an order's list mean, by their usual English, German and Danish headings."""

import functools
import re
from collections.abc import Mapping

from calorig.domain.particulars import MeterParticulars

_HEADINGS = {
    "type": "type metertype model make manufacturer typ zählertyp gerätetyp bauart hersteller målertype fabrikat",
    "installed_at": "address street postcode town city installedat placeofinstallation location "
    "adresse anschrift straße strasse hausnummer plz ort einbauort vej postnr by installationsadresse",
    "year_of_marking": "year yearofmarking yearofmanufacture jahr baujahr kennzeichnungsjahr år årgang",
    "type_approval": "typeapproval zulassung bauartzulassung typegodkendelse",
}
_OF_VISIT = {
    "operator": "operator technician testedby who prüfer techniker monteur tekniker montør",
    "place": f"place where site sted {_HEADINGS['installed_at']}",
    "order": "order orderno ordernumber auftrag auftragsnr auftragsnummer ordre ordrenr ordrenummer",
    "day": "day date tag datum dag dato",
}


def type_of(row: Mapping[str, str]) -> str:
    return " ".join(_cells(row, "type"))


def texts_of(row: Mapping[str, str]) -> dict[str, str]:
    """By the keys of a meter's particulars."""
    stated = {key: ", ".join(_cells(row, key)) for key in _HEADINGS if key != "type"} if row else {}
    return {key: text for key, text in stated.items() if text}


def particulars_of(row: Mapping[str, str]) -> MeterParticulars:
    """A cell that is of no use, such as a year of two digits, gives nothing."""
    return MeterParticulars.of_profile(texts_of(row))


def of_visit(row: Mapping[str, str]) -> dict[str, str]:
    """By the keys of an on-site result's visit."""
    stated = {
        key: ", ".join(cell for heading, cell in row.items() if _bare(heading) in names.split())
        for key, names in _OF_VISIT.items()
    }
    return {key: text for key, text in stated.items() if text}


def _bare(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def _cells(row: Mapping[str, str], meaning: str) -> list[str]:
    return [cell for heading, cell in row.items() if _meaning(heading) == meaning]


@functools.lru_cache(maxsize=1000)
def _meaning(heading: str) -> str | None:
    return next((meaning for meaning, names in _HEADINGS.items() if _bare(heading) in names.split()), None)
