"""The laboratory's settings: laboratory.toml in the user's folder."""

import datetime
import os
import unicodedata
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from calorig.documents.words import Language
from calorig.domain.check_limits import Demands
from calorig.support import files, home
from calorig.support.errors import InputError
from calorig.support.model import Model, Text, between, one_of

KEY_PASSWORD = "CALORIG_KEY_PASSWORD"  # the environment's variable for the signing key
LARGEST_LOGO = 2 * 1024 * 1024


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value] if value else []


def _country(code: str) -> str:
    if code and not (len(code) == 2 and code.isascii() and code.isalpha()):
        raise ValueError("Give the country's two letters, such as DK or DE.")
    return code.upper()


Line = Annotated[Text, Field(max_length=200), AfterValidator(str.strip)]
Lines = Annotated[
    Text,
    Field(max_length=500),
    AfterValidator(str.strip),
    BeforeValidator(lambda value: "\n".join(map(str, value)) if isinstance(value, list) else value),
]
# The same words in each language, or words by language.
Statement = Annotated[
    dict[Language, Text], BeforeValidator(lambda value: {"en": value} if isinstance(value, str) else value)
]
_File = Annotated[Path | None, BeforeValidator(lambda value: value or None)]


class Approver(Model):
    name: Line
    role: Line = ""


_Particular = Literal[
    "type_approval",
    "year_of_marking",
    "rated_ranges",
    "seals",
    "condition",
    "registers_as_found",
    "installed_at",
    "display_check",
]
PARTICULARS: tuple[str, ...] = get_args(_Particular)
_Needs = Annotated[tuple[Annotated[_Particular, one_of(_Particular)], ...], BeforeValidator(_listed)]


class DisputeRules(Model):
    """National rules, which calorig could not confirm. `needs` are the particulars that a certificate must have."""

    legal_basis: Statement = {}
    needs: _Needs = get_args(_Particular)


class VerificationRules(DisputeRules):
    """The national rules of a verification. Such a meter may not have been installed yet."""

    needs: _Needs = tuple(name for name in get_args(_Particular) if name != "installed_at")
    valid_years: Annotated[int, between(1, 30)] = 6
    to_year_end: bool = False

    def valid_until(self, tested: datetime.date, country: str = "") -> datetime.date:
        """The last day. In Germany it is always a year's last (MessEV § 34)."""
        year = tested.year + self.valid_years
        if self.to_year_end or country == "DE":
            return datetime.date(year, 12, 31)
        # Counted from the month's first day, since that year may have no 29 February.
        return datetime.date(year, tested.month, 1) + datetime.timedelta(days=tested.day - 2)


class Laboratory(Demands):
    format: Literal[1] = 1
    name: Line = ""
    address: Lines = ""
    country: Annotated[Line, AfterValidator(_country)] = ""
    contact: Lines = ""
    logo: _File = None
    language: Language = "en"
    traceability: Statement = {}
    statements: Annotated[tuple[Statement, ...], BeforeValidator(_listed), Field(max_length=20)] = ()
    second_person: bool = False
    key: _File = None
    trust: Annotated[tuple[Path, ...], BeforeValidator(_listed)] = ()
    fonts: _File = None
    approvers: Annotated[tuple[Approver, ...], BeforeValidator(_listed)] = ()
    verification: VerificationRules = Field(default_factory=VerificationRules)
    dispute: DisputeRules = Field(default_factory=DisputeRules)

    @field_validator("approvers", mode="before")
    @classmethod
    def _names_are_entries(cls, value: Any) -> Any:
        return [{"name": entry} if isinstance(entry, str) else entry for entry in _listed(value)]

    @field_validator("approvers")
    @classmethod
    def _filled_in(cls, approvers: tuple[Approver, ...]) -> tuple[Approver, ...]:
        return tuple(approver for approver in approvers if approver.name)

    def lacks(self) -> list[str]:
        """The keys that a certificate needs, and that are empty."""
        needed = {"name": self.name, "address": self.address, "traceability": stated(self.traceability, "en")}
        return [key for key, value in (needed | {"approvers": self.approvers}).items() if not value]

    def untranslated(self) -> list[str]:
        """The languages whose documents go without the laboratory's own words on traceability."""
        has = {language for language, words in self.traceability.items() if words.strip()}
        return [language for language in ("en", "de", "da") if has and language not in has]

    def rules(self, certifies: str) -> DisputeRules | None:
        """A calibration has no national rules."""
        return {"verification": self.verification, "dispute": self.dispute}.get(certifies)

    def needs(self, certifies: str) -> tuple[str, ...]:
        rules = self.rules(certifies)
        return rules.needs if rules else ()

    def approver(self, name: str) -> Approver | None:
        return next((approver for approver in self.approvers if same_person(approver.name, name)), None)


def same_person(one: str, other: str) -> bool:
    """Whatever the case, the punctuation and the order of the names."""

    def parts(name: str) -> list[str]:
        folded = unicodedata.normalize("NFKC", name).casefold()
        return sorted("".join(char if char.isalnum() else " " for char in folded).split())

    return parts(one) == parts(other)


def stated(statement: dict[Any, str], language: str) -> str:
    """In the language asked for, or else in the first that has words."""
    return (statement.get(language) or next(filter(None, statement.values()), "")).strip()


def path() -> Path:
    return home.folder() / "laboratory.toml"


def as_written() -> Laboratory:
    """For an editor: the files that it names are neither looked for nor given their folder."""
    return Laboratory.parse(files.read_toml(path()), str(path())) if path().exists() else Laboratory()


def load(file: Path | None = None) -> Laboratory:
    """With no file named and none in the user's folder, the settings are empty."""
    if file is None and not path().exists():
        return Laboratory()
    source = file or path()
    written = files.read_toml(source)
    laboratory = Laboratory.parse(written, str(source))
    if isinstance(words := written.get("traceability"), str):  # a plain text is in the laboratory's own language
        laboratory = laboratory.changed(traceability={laboratory.language: words})

    def beside(name: Path | None) -> Path | None:
        return name and source.parent / os.path.expanduser(name)  # noqa: PTH111 (never raises)

    logo, fonts = beside(laboratory.logo), beside(laboratory.fonts)
    if logo:
        try:
            files.read_bytes(logo, LARGEST_LOGO)
        except InputError as error:
            raise error.within(f"{source}: logo") from None
    if fonts and not fonts.is_dir():
        raise InputError(f"{source}: fonts: {fonts} is not a folder.", advice="Check the name.")
    trust = tuple(map(beside, laboratory.trust))
    return laboratory.changed(logo=logo, fonts=fonts, key=beside(laboratory.key), trust=trust)


def create() -> bool:
    """Write a file to fill in, unless there is one. True if it was written."""
    if path().exists():
        return False
    template = resources.files(__package__).joinpath("laboratory.toml").read_bytes()
    files.write_bytes(path(), template, make_folder=True, new=True)
    return True
