"""`ncsopt export`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ncsopt.cli.options import EXACT_PLANNING, JsonFlag, SourceArgument, with_settings
from ncsopt.cli.output import show_written


@with_settings(*EXACT_PLANNING, without=("method", "no_fallback"))
def command(
    source: SourceArgument,
    out: Annotated[Path, typer.Option(help="The file to write: .lp or .mps.")],
    as_json: JsonFlag = False,
    **settings: Any,
) -> None:
    """Write the MILP for another solver: the master with its final cuts, or the extensive form."""
    from ncsopt.studies.export import export

    show_written(export(source, out, **settings), as_json)
