"""`ncsopt mismatch`."""

from typing import Any

from ncsopt.cli.options import PLANNING, CsvOption, JsonFlag, SourceArgument, with_settings
from ncsopt.cli.output import run_and_save
from ncsopt.settings.studies import SweepSettings


@with_settings(SweepSettings, *PLANNING, without=("objective",))
def command(
    source: SourceArgument, out: CsvOption = None, as_json: JsonFlag = False, **settings: Any
) -> None:
    """What robust defence loses and overspends against the ideal game."""
    from ncsopt.studies.mismatch import mismatch

    run_and_save(lambda: mismatch(source, **settings), out, as_json)
