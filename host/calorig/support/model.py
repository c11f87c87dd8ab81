"""The base of all settings and records: frozen, strict about keys, lenient about spelling."""

import datetime
import difflib
import functools
import operator
import re
from collections.abc import Callable
from types import GenericAlias, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Self, Union, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    WrapValidator,
    create_model,
    field_validator,
    model_validator,
)

from calorig.support import typed
from calorig.support.errors import CalorigError, InputError


class Problem(NamedTuple):
    """What is wrong with the values of some dotted keys, such as points.2.r1_ohm. `words` name no key."""

    keys: tuple[str, ...]
    words: str

    def told(self, name_of: Callable[[str], str] = str) -> str:
        return f"{' and '.join(map(name_of, self.keys))}: {self.words}" if self.keys else self.words


class WrongKeysError(ValueError):
    """Raised by a check of a whole model, to say which of its keys are at fault."""

    def __init__(self, words: str, *keys: str) -> None:
        self.problem = Problem(keys, words)
        super().__init__(self.problem.told())


class ModelError(InputError):
    """Values that a model refuses. The keys are kept as data, so that a form can name its own fields."""

    def __init__(self, source: str, problems: list[Problem]) -> None:
        self.source, self.problems = source, problems
        super().__init__(self.naming(str))

    def naming(self, name_of: Callable[[str], str]) -> str:
        return f"{self.source}: {' '.join(problem.told(name_of) for problem in self.problems)}"

    def within(self, place: object) -> Self:
        self.source = f"{place}: {self.source}"
        return super().within(place)


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.keys() <= cls.model_fields.keys():
            return data
        spelt: dict[str, Any] = {}
        for key, value in data.items():
            name = _with_underscores(str(key))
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
            raise ModelError(source, _problems(error)) from None

    @classmethod
    def parse_answer(cls, key: str, answer: object, source: str) -> Self:
        """Check one value of someone who knows no keys. The error names only `source`."""
        try:
            return cls.parse({key: answer}, source)
        except ModelError as error:
            raise ModelError(source, [Problem((), problem.words) for problem in error.problems]) from None

    @classmethod
    def parse_copy(cls, data: Any, source: str) -> Self:
        """Read what calorig itself stored, as a field marked `as_stored` is read."""
        try:
            copy: Self = _read_copy(cls, data)
        except ValidationError as error:
            raise ModelError(source, _problems(error)) from None
        return copy

    def changed(self, **changes: Any) -> Self:
        """A copy with other values. An unknown field, or a value that its field cannot have, is a ValueError.

        Each value is checked alone: whether they fit together is not asked again.
        """
        checked = {}
        for name, value in changes.items():
            try:
                checked[name] = _field_checker(type(self), name).validate_python((value,))[0]
            except ValidationError as error:
                why = error.errors()[0]["msg"].removeprefix("Value error, ")
                raise ValueError(f"{type(self).__name__}.{name} cannot be {repr(value)[:100]}: {why}") from None
        return self.model_copy(update=checked)


def build_now(model: type[Model] = Model) -> None:
    """Pydantic builds a model's checks at its first use, which suits a command. A server builds them beforehand."""
    for kind in model.__subclasses__():
        kind.model_rebuild()
        build_now(kind)


def as_key(text: str) -> str:
    """A file may have Name, or check-after."""
    return _with_underscores(text).lower()


def _with_underscores(text: str) -> str:
    return text.strip().replace("-", "_").replace(" ", "_")


def _problems(error: ValidationError) -> list[Problem]:
    problems = []
    for found in error.errors()[:5]:
        place = [str(part + 1) if isinstance(part, int) else part for part in found["loc"]]
        keys: tuple[str, ...] = (".".join(place),) if place else ()
        raised = found.get("ctx", {}).get("error")
        if isinstance(raised, WrongKeysError):
            keys, words = tuple(".".join([*place, key]) for key in raised.problem.keys), raised.problem.words
        elif isinstance(raised, CalorigError):
            words = raised.for_anyone
        else:
            words = found["msg"].removeprefix("Value error, ").replace("Field required", "This key is missing")
        problems.append(Problem(keys, words if words[-1] in ".?" else f"{words}."))
    return problems


@functools.cache
def _field_checker(model: type[Model], name: str) -> TypeAdapter[Any]:
    """Checks a tuple of one value, since pydantic takes no settings for a bare model."""
    model.model_rebuild()  # resolves the names in its annotations
    if name not in model.model_fields:
        raise ValueError(f"{model.__name__} has no field {name!r}. Its fields are {', '.join(model.model_fields)}.")
    one_value: Any = GenericAlias(tuple, model.model_fields[name].rebuild_annotation())
    return TypeAdapter(one_value, config=ConfigDict(allow_inf_nan=False))


def as_stored(model: type[Model]) -> Any:
    """For `Annotated[model, ...]`: a copy in a record. Only its keys and their types are checked.

    It met the ranges and consistency checks of its day, and must stay readable when those are tightened.
    """
    return WrapValidator(lambda data, _todays_checks: _read_copy(model, data))


def _read_copy(model: type[Model], data: Any) -> Any:
    if isinstance(data, model):
        return data
    read = _unchecked_twin(model).model_validate(data)
    return model.model_construct(**{name: getattr(read, name) for name in read.model_fields_set})


@functools.cache
def _unchecked_twin(model: type[Model]) -> type[BaseModel]:
    """The same keys and types, with none of the model's own checks. The defaults stay the model's to fill in."""
    model.model_rebuild()
    fields: dict[str, Any] = {
        name: (_bare(field.annotation), ... if field.is_required() else None)
        for name, field in model.model_fields.items()
    }
    return create_model(model.__name__, __config__=ConfigDict(extra="forbid", allow_inf_nan=False), **fields)


def _bare(annotation: Any) -> Any:
    """A type without its ranges, patterns and lists of words."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _bare(parts[0])
    if origin is Literal:
        return str if all(isinstance(part, str) for part in parts) else annotation
    if origin in (Union, UnionType):
        return functools.reduce(operator.or_, map(_bare, parts))
    if origin:
        return origin[tuple(map(_bare, parts))]
    if isinstance(annotation, type) and issubclass(annotation, Model):
        return Annotated[annotation, as_stored(annotation)]
    return annotation


def between(low: float, high: float, unit: str = "") -> Any:
    """For `Annotated[float | int, ...]`: a number in this range, which may come as typed text.

    `unit` is a pattern for its own unit, which may follow it as on a label.
    """

    def read(value: Any) -> Any:
        if isinstance(value, str):
            return typed.number(re.sub(rf"(?i)(?<=\d) ?(?:{unit}) ?$", "", value) if unit else value, low, high)
        if isinstance(value, bool):
            raise ValueError("Give a number, not true or false.")
        if isinstance(value, int | float) and not low <= value <= high:
            raise ValueError(f"{str(value)[:30]} is out of range. Give a number from {low:.10g} to {high:.10g}.")
        return value

    return BeforeValidator(read)


def one_of(literal: Any) -> Any:
    """For `Annotated[Literal[...], ...]`: any spelling of one of its values."""
    return BeforeValidator(lambda value: typed.choice(str(value), get_args(literal)))


def _as_text(value: Any) -> Any:
    """A number or a date where text belongs was written without quotes."""
    if isinstance(value, typed.WrittenFloat):
        return value.text
    return str(value) if type(value) in (int, float, datetime.date) else value


Date = Annotated[datetime.date, BeforeValidator(lambda value: typed.date(str(value)))]
Text = Annotated[str, Field(max_length=2000), BeforeValidator(_as_text)]
