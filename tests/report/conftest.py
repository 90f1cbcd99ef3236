import itertools

import numpy as np
import pytest

import ncsopt


@pytest.fixture(scope="session")
def make_table():
    """A table of the patterns of up to `most` nodes, where earlier nodes matter more."""

    def make(names, most=None, unstable=()):
        weight = {name: len(names) + 1.0 - k for k, name in enumerate(names)}
        sizes = range(1, (most or len(names)) + 1)
        patterns = [lost for size in sizes for lost in itertools.combinations(names, size)]
        losses = {
            lost: np.inf if set(lost) & set(unstable) else sum(weight[name] for name in lost) ** 1.2
            for lost in patterns
        }
        return ncsopt.LossTable.from_dict(losses, names)

    return make


@pytest.fixture(scope="session")
def chain():
    """Nodes a, b and c pull on each other, e hangs on c and has no input, and d stands alone."""
    A = -np.diag([1.0, 1.5, 2.0, 1.0, 1.0])
    for (i, j), pull in {(0, 1): 0.9, (1, 2): 0.3, (2, 4): 0.5}.items():
        A[i, j] = A[j, i] = pull
    return ncsopt.System(A, np.eye(5, 4), state_node="abcde", input_node="abcd", name="chain")
