"""`ncsopt sweep`."""

from typing import Any

from ncsopt.cli.options import PLANNING, CsvOption, JsonFlag, SourceArgument, with_settings
from ncsopt.cli.output import run_and_save
from ncsopt.settings.studies import SweepSettings


@with_settings(SweepSettings, *PLANNING)
def command(
    source: SourceArgument, out: CsvOption = None, as_json: JsonFlag = False, **settings: Any
) -> None:
    """Plans over a grid of costs or level counts."""
    from ncsopt.studies.sweep import sweep

    run_and_save(lambda: sweep(source, **settings), out, as_json)
