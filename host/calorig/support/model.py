"""The base of all settings and records: frozen, strict about keys, lenient about spelling."""

import datetime
import difflib
import re
from typing import Annotated, Any, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator, model_validator

from calorig.support import typed
from calorig.support.errors import InputError


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.keys() <= cls.model_fields.keys():
            return data
        spelt: dict[str, Any] = {}
        for key, value in data.items():
            name = str(key).strip().replace("-", "_").replace(" ", "_")
            name = name if name in cls.model_fields else name.lower()  # U is not u
            if name not in cls.model_fields:
                near = difflib.get_close_matches(name[:100], cls.model_fields, n=1)
                hint = f"Did you mean {near[0]}?" if near else f"The keys are {', '.join(cls.model_fields)}."
                raise ValueError(f"{str(key)[:100]!r} is not a known key. {hint}")
            if name in spelt:
                raise ValueError(f"{name} is given twice. Remove one.")
            spelt[name] = value
        return spelt

    @field_validator("format", mode="before", check_fields=False)
    @classmethod
    def _known_format(cls, given: Any) -> Any:
        known = get_args(cls.model_fields["format"].annotation)
        number = int(given) if isinstance(given, str) and re.fullmatch(r" *[0-9]{1,9} *", given) else given
        if type(number) is int and known and all(type(one) is int and one < number for one in known):
            raise ValueError("It is of a newer format than this program reads. Update calorig.")
        return number

    @classmethod
    def parse(cls, data: Any, source: str) -> Self:
        """Check what a user gave. The error names `source` and each wrong key."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            problems = []
            for problem in error.errors()[:5]:
                key = ".".join(str(part + 1) if isinstance(part, int) else part for part in problem["loc"])
                words = problem["msg"].removeprefix("Value error, ").replace("Field required", "This key is missing")
                problems.append(f"{key + ': ' if key else ''}{words}{'' if words[-1] in '.?' else '.'}")
            raise InputError(f"{source}: {' '.join(problems)}") from None

    def changed(self, **changes: Any) -> Self:
        """A copy with other values, which are taken as they are."""
        return self.model_copy(update=changes)


def between(low: float, high: float) -> Any:
    """For `Annotated[float | int, ...]`: a number in this range, which may come as typed text."""

    def read(value: Any) -> Any:
        if isinstance(value, str):
            return typed.number(value, low, high)
        if isinstance(value, bool):
            raise ValueError("Give a number, not true or false.")
        if isinstance(value, int | float) and not low <= value <= high:
            raise ValueError(f"{str(value)[:30]} is out of range. Give a number from {low:.10g} to {high:.10g}.")
        return value

    return BeforeValidator(read)


def one_of(literal: Any) -> Any:
    """For `Annotated[Literal[...], ...]`: any spelling of one of its values."""
    return BeforeValidator(lambda value: typed.choice(str(value), get_args(literal)))


Date = Annotated[datetime.date, BeforeValidator(lambda value: typed.date(str(value)))]
Text = Annotated[
    str, Field(max_length=2000), BeforeValidator(lambda value: str(value) if type(value) is int else value)
]
