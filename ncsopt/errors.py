"""The errors ncsopt raises on purpose. Each message is one line that says what to change."""


class NcsoptError(Exception):
    """Base of every deliberate error."""

    exit_code = 1


class InputError(NcsoptError, ValueError):
    """A file, a setting or an argument is wrong."""

    exit_code = 2


class LimitError(InputError):
    """The input is past a stated size limit."""


class ContradictionError(InputError):
    """No plan keeps to all the constraints."""


class SolverError(NcsoptError):
    """A MIP solver failed, or gave an answer that did not survive the recheck."""


class SolverUnavailableError(SolverError):
    """A MIP solver is not installed, or its licence does not cover the model."""

    exit_code = 2
