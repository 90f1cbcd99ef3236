"""`ncsopt frontier`."""

from typing import Any

from ncsopt.cli.options import PLANNING, CsvOption, JsonFlag, SourceArgument, with_settings
from ncsopt.cli.output import run_and_save
from ncsopt.settings.studies import FrontierSettings


@with_settings(FrontierSettings, *PLANNING)
def command(
    source: SourceArgument, out: CsvOption = None, as_json: JsonFlag = False, **settings: Any
) -> None:
    """Loss against defence budget, and the least budget for a target loss."""
    from ncsopt.studies.frontier import frontier

    run_and_save(lambda: frontier(source, **settings), out, as_json)
