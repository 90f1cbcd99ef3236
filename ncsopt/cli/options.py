"""Flags made from groups of settings, and the arguments that commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

from ncsopt.settings.base import Settings
from ncsopt.settings.engine import EngineSettings
from ncsopt.settings.game import GameSettings, MethodSettings
from ncsopt.settings.genetic import GeneticSettings
from ncsopt.settings.reading import ReadSettings

Command = Callable[..., None]

EXACT_PLANNING = (GameSettings, MethodSettings, ReadSettings, EngineSettings)
PLANNING = (*EXACT_PLANNING, GeneticSettings)
SINGLE_GAME_ONLY = ("method", "formulation", "no_fallback")

SourceArgument = Annotated[
    str, typer.Argument(metavar="SOURCE", help="ieee39, ieee68, a model file, a loss table or a study TOML.")
]
CsvOption = Annotated[Path | None, typer.Option("--out", help="Also write the rows to this .csv file.")]
JsonFlag = Annotated[
    bool, typer.Option("--json", metavar=" ", help="Print one JSON document and nothing else.")
]


def with_settings(*groups: type[Settings], without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Give a command a flag for each described field. Those the user typed arrive in its `**settings`."""
    flags = {
        name: _flag(name, field, panel=inspect.getdoc(group) or "")
        for group in groups
        for name, field in group.model_fields.items()
        if field.description and name not in without
    }

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**values: Any) -> None:
            command(**{k: v for k, v in values.items() if k not in flags or v not in (None, [], ())})

        own = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
        parameters = [*own, *flags.values()]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        vars(run)["__signature__"] = inspect.Signature(parameters)
        return run

    return decorate


def _flag(name: str, field: FieldInfo, panel: str) -> inspect.Parameter:
    """Values stay text here: the settings parse them, as they do a study's."""
    kind: Any = str
    metavar, text = "VALUE", field.description or ""
    if field.annotation is bool:
        kind, metavar = bool, " "
    elif get_origin(field.annotation) is dict:
        kind, metavar = list[str], "NAME=VALUE"
    elif get_origin(field.annotation) is Literal:
        text += f" One of: {', '.join(get_args(field.annotation))}."
    if kind is str and field.default not in (None, ()) and not field.is_required():
        text += f" Default: {field.default}."
    option = typer.Option(
        "--" + name.replace("_", "-"),
        help=text,
        metavar=metavar,
        show_default=False,
        rich_help_panel=panel.splitlines()[0].rstrip("."),
    )
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
