"""A study: a source and every setting, from Python, from flags or from a TOML file."""

import os
from pathlib import Path
from typing import Any

from ncsopt.errors import InputError
from ncsopt.io.study_file import read_study_file
from ncsopt.settings.engine import EngineSettings
from ncsopt.settings.game import GameSettings, MethodSettings
from ncsopt.settings.genetic import GeneticSettings
from ncsopt.settings.reading import ReadSettings
from ncsopt.settings.studies import FrontierSettings, RegretSettings, SweepSettings
from ncsopt.settings.uncertainty import UncertaintySettings


class Study(
    RegretSettings,
    FrontierSettings,
    SweepSettings,
    UncertaintySettings,
    GeneticSettings,
    MethodSettings,
    GameSettings,
    EngineSettings,
    ReadSettings,
):
    """A source with its settings. Every job takes one in place of a source; keyword arguments override it."""

    source: Any

    def replace(self, **settings: Any) -> "Study":
        """A copy with these settings changed. The tables `var` and `solver_option` are merged."""
        values = {name: getattr(self, name) for name in self.model_fields_set}
        changed = Study(**{"source": self.source} | settings)
        for name in settings:
            merge = name in ("var", "solver_option")
            values[name] = getattr(self, name) | getattr(changed, name) if merge else getattr(changed, name)
        return Study(**values)


def as_study(source: Any, **settings: Any) -> Study:
    """`source` is a grid's name, a file, a folder, a Python object, a study file or a `Study`."""
    if isinstance(source, Study):
        return source.replace(**settings)
    flags = Study(source=source, **settings)
    if not _is_study_file(source):
        return flags
    values = read_study_file(Path(source), flags)
    if _is_study_file(values.get("source")):
        raise InputError(f"{source}: source must be a grid, a model or a loss table, not another study")
    try:
        study = Study(**values)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return study.replace(**settings)


def _is_study_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml"
