"""The `ncsopt` command: its subcommands and exit codes."""

import importlib
import io
import logging
import pkgutil
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import ncsopt
from ncsopt.cli import commands
from ncsopt.cli.output import INTERRUPTED, Notices
from ncsopt.display import printable
from ncsopt.errors import NcsoptError


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ncsopt {ncsopt.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Where to spend a security budget on a networked control system, with a proof."""


def build_app() -> typer.Typer:
    """Each module in `commands` is one subcommand: its `command`, a function or a group."""
    app = typer.Typer(callback=_root, add_completion=False, pretty_exceptions_enable=False)
    for module in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{module.name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=module.name)
        else:
            app.command(module.name)(command)
    return app


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit code."""
    log, notices = logging.getLogger("ncsopt"), Notices()
    level, propagate = log.level, log.propagate
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        code = build_app()(list(arguments) or ["--help"], prog_name="ncsopt", standalone_mode=False)
        notices.release_held()
        return code or 0
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except NcsoptError as error:
        return _fail(str(error), error.exit_code)
    except typer.TyperException as error:
        return _fail(error.format_message(), error.exit_code)
    finally:
        log.removeHandler(notices)
        log.setLevel(level)
        log.propagate = propagate


def _fail(message: str, code: int) -> int:
    print(f"error: {printable(message)}", file=sys.stderr)
    return code


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A Windows pipe may not have every letter of a node's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    code = run(sys.argv[1:])
    if code == INTERRUPTED:
        print("interrupted; losses already in the cache are kept", file=sys.stderr)
    sys.exit(code)
