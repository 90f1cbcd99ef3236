"""One BLAS thread while a kernel runs: faster at these sizes, and the same bits in every process."""

from contextlib import AbstractContextManager
from functools import cache

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController

# Finding the libraries takes milliseconds, which is longer than a small pattern does.
_controller = cache(ThreadpoolController)


def single_thread() -> AbstractContextManager[object]:
    """The limit may be global to the process, so whoever hands kernels to other threads holds it too."""
    return _controller().limit(limits=1, user_api="blas")
