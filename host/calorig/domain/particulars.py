"""What a verification or a dispute states of a meter, and only a person who has it in hand can know."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from calorig.domain.setting_values import Celsius, Kelvin
from calorig.support import typed
from calorig.support.errors import InputError
from calorig.support.model import Model, Text, between, one_of

_Words = Annotated[Text, Field(max_length=300), AfterValidator(str.strip)]
_AS_MARKED = BeforeValidator(lambda value: typed.year(f"{value:g}" if isinstance(value, float) else str(value)))
_DisplayCheck = Literal["agrees", "differs"]


class MeterParticulars(Model):
    """What a person has read from the meter itself.

    None stands for what nobody has entered. `display_check` compares the display with the data interface.

    `seals` are as received. `new_seal`, from format 2 on, is the one that was applied after the test.
    """

    format: Literal[1, 2] = 2
    type_approval: _Words | None = None
    year_of_marking: Annotated[int, between(1950, 2200), _AS_MARKED] | None = None
    least_c: Celsius | None = None
    most_c: Celsius | None = None
    delta_min_k: Kelvin | None = None
    delta_max_k: Kelvin | None = None
    seals: _Words | None = None
    new_seal: _Words | None = None
    condition: _Words | None = None
    registers_as_found: _Words | None = None
    installed_at: _Words | None = None
    display_check: Annotated[_DisplayCheck, one_of(_DisplayCheck)] | None = None

    @model_validator(mode="after")
    def _range_rises(self) -> Self:
        if self.least_c is not None and self.most_c is not None and self.least_c >= self.most_c:
            raise ValueError("The lowest rated temperature must be below the highest. Correct one of them.")
        return self

    @classmethod
    def of_profile(cls, table: Mapping[str, str]) -> "MeterParticulars":
        """The defaults in a record's profile. What is of no use gives no default, and a check never has one."""
        defaults = cls()
        for key, value in table.items():
            with suppress(InputError):
                defaults = defaults.updated(cls.parse({key: value}, "The profile"))
        return defaults.changed(display_check=None)

    @classmethod
    def check_defaults(cls, table: Mapping[str, str]) -> None:
        """For a profile that is being loaded: a misspelt key would otherwise give no default, without a word."""
        if cls.parse(dict(table), "Its defaults for a certificate").display_check:
            raise InputError(
                "The display is checked on each meter, so display_check has no default.", advice="Remove it."
            )

    def updated(self, later: "MeterParticulars") -> "MeterParticulars":
        """With all that `later` states in place of what this does."""
        return self.model_copy(update=later.model_dump(exclude_none=True, exclude={"format"}))
