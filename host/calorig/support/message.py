"""A note or a fault as data. It is put into words only where a person reads it."""

from calorig.support.model import Model


class Message(Model):
    """A note or a fault as data. `code` names an entry of the catalogue, and `values` fill that entry's fields."""

    code: str
    values: dict[str, "int | float | str | tuple[int | str, ...] | Message"] = {}
