"""`--help` in whole sentences and plain types, for every command.

Typer cuts a command's summary short, and describes a value by its Python type and its range, in a
notation that differs between its versions. So the rows of the help are written here.
"""

import enum
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

import typer
from typer.core import TyperCommand

_PLACEHOLDERS = {int: "N", float: "NUMBER", Path: "PATH"}


def use_plain_help(app: typer.Typer) -> None:
    """For all the commands that have been added to it."""
    for command in app.registered_commands:
        command.cls = PlainCommand
        text = command.help or inspect.getdoc(command.callback) or ""
        command.short_help = " ".join(text.partition("\n\n")[0].split())


class PlainCommand(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        pieces = ["[OPTIONS]"]
        for argument in self._shown(ctx, "argument"):
            name = _name(argument) if argument.required else f"[{_name(argument)}]"
            pieces.append(name if argument.nargs == 1 else f"{name}...")
        return pieces

    def format_options(self, ctx: Any, formatter: Any) -> None:
        hints = get_type_hints(inspect.unwrap(self.callback)) if self.callback else {}
        arguments = [(_name(x), _sentences(x)) for x in self._shown(ctx, "argument")]
        options = [
            (_label(x, hints.get(x.name)), _sentences(x)) for x in self._shown(ctx, "option")
        ]
        for heading, rows in (("Arguments", arguments), ("Options", options)):
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def _shown(self, ctx: Any, kind: str) -> list[Any]:
        parameters: list[Any] = self.get_params(ctx)
        return [x for x in parameters if x.param_type_name == kind and not x.hidden]


def _name(argument: Any) -> str:
    return str(argument.metavar or argument.name.upper()).strip("[].")


def _label(option: Any, hint: object) -> str:
    spellings = " / ".join(", ".join(each) for each in (option.opts, option.secondary_opts) if each)
    if option.is_flag or option.count:
        return spellings
    return f"{spellings} {option.metavar or next(_placeholders(hint), 'TEXT')}"


def _placeholders(hint: Any) -> Iterator[str]:
    """Those of the types within a type, such as the `int` of `list[int] | None`."""
    if get_origin(hint) is Literal:
        yield "|".join(map(str, get_args(hint)))
    elif isinstance(hint, enum.EnumMeta):
        yield "|".join(str(choice.value) for choice in hint.__members__.values())  # type: ignore[var-annotated]
    elif hint in _PLACEHOLDERS:
        yield _PLACEHOLDERS[hint]
    else:
        for inner in get_args(hint):
            yield from _placeholders(inner)


def _sentences(parameter: Any) -> str:
    """Its own help, and then its limits and its default."""
    said, default = [parameter.help or ""], parameter.default
    for end, words in (("min", "at least"), ("max", "at most")):
        limit = getattr(parameter, end, getattr(getattr(parameter, "type", None), end, None))
        if limit is not None:
            said.append(f"It must be {words} {limit}.")
    if parameter.param_type_name == "option" and parameter.required:
        said.append("It is required.")
    if parameter.multiple:
        said.append("It can be repeated.")
    if isinstance(parameter.show_default, str):
        default = parameter.show_default
    elif isinstance(default, bool):
        spellings = parameter.opts if default else parameter.secondary_opts
        default = spellings[0] if parameter.secondary_opts else None
    if parameter.show_default and default not in (None, "", (), []):
        said.append(f"The default is {_plain(default)}.")
    return " ".join(said).strip()


def _plain(default: object) -> str:
    """As a user would type it."""
    if isinstance(default, list | tuple):
        return ", ".join(map(_plain, default))
    return f"{default:g}" if isinstance(default, float) else str(getattr(default, "value", default))
