"""Plain help under headings. Typer itself heeds `rich_help_panel` only with Rich, which is slow to import."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

_Sections = dict[str, list[tuple[str, str]]]


class VerbsByJob(TyperGroup):
    """A group whose help lists each verb under its job, with its whole first sentence."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(len(name) for name in self.commands)
        sections: _Sections = {}
        for name, verb in self.commands.items():
            sentence = " ".join((verb.help or "").split()).partition(". ")[0].removesuffix(".") + "."
            sections.setdefault(_heading(verb, "Commands"), []).append((name.ljust(width), sentence))
        _write(sections, formatter)


class OptionsByTopic(TyperCommand):
    """A verb without arguments whose help lists its many options by topic."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        other = "Other options"
        sections: _Sections = {}
        for option in self.get_params(ctx):
            if row := option.get_help_record(ctx):
                sections.setdefault(_heading(option, other), []).append(row)
        sections[other] = sections.pop(other)  # last, and never empty: it has --help
        _write(sections, formatter)


def _heading(entry: object, default: str) -> str:
    heading = getattr(entry, "rich_help_panel", None)
    return heading if isinstance(heading, str) else default


def _write(sections: _Sections, formatter: Any) -> None:
    for heading, rows in sections.items():
        with formatter.section(heading):
            formatter.write_dl(rows)
