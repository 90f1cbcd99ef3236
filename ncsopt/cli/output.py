"""Results on stdout, notices on stderr."""

import json
import logging
import sys

from ncsopt.display import Result, json_ready, printable


class Notices(logging.Handler):
    """Holds assumptions back until work starts, so that bad input is answered by its one error line alone."""

    def __init__(self) -> None:
        super().__init__()
        self.held: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        self.held.append(prefix + printable(record.getMessage()))
        if not getattr(record, "assumption", False):
            self.release_held()

    def release_held(self) -> None:
        for line in self.held:
            print(line, file=sys.stderr, flush=True)
        self.held.clear()


def show(result: Result, as_json: bool) -> None:
    for handler in logging.getLogger("ncsopt").handlers:
        if isinstance(handler, Notices):
            handler.release_held()
    print(json.dumps(json_ready(result.to_dict()), indent=2, allow_nan=False) if as_json else result)
