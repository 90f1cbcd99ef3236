import numpy as np
import pytest
from scipy.sparse import csr_array

from ncsopt.errors import InputError
from ncsopt.grid.descriptor import StateSpace, eliminate_algebraic, without_idle_states

S = 0.3 + 1.1j


def response(model, variable):
    return np.linalg.solve(S * np.eye(len(model.A)) - model.A, model.B)[list(model.variables).index(variable)]


@pytest.mark.parametrize("seed", range(5))
def test_elimination_keeps_the_transfer_function(seed):
    random = np.random.default_rng(seed)
    T, J, B = np.array([2, 0, 0.1, 0, 0, 1]), random.normal(size=(6, 6)), random.normal(size=(6, 2))
    model = eliminate_algebraic(T, csr_array(J), B, "abcdef")
    np.testing.assert_allclose(response(model, 2), np.linalg.solve(S * np.diag(T) - J, B)[2])


def test_a_bypassed_second_order_filter_and_an_empty_equation():
    """0 = u - y, dy/dt = x, dz/dt = y - z, 0 = 0."""
    J = csr_array([[0, -1, 0, 0], [1, 0, 0, 0], [0, 1, -1, 0], [0, 0, 0, 0.0]])
    model = eliminate_algebraic(np.array([0, 1, 1, 0.0]), J, np.eye(4)[:, :1], "xyzw")
    assert (model.A.tolist(), model.B.tolist(), model.variables.tolist()) == ([[-1]], [[1]], [2])


def test_an_undetermined_variable_is_named():
    J = csr_array([[-1, 1, 0], [0, 1, 0], [1, 1, 0.0]])
    with pytest.raises(InputError, match="do not determine z"):
        eliminate_algebraic(np.array([1, 0, 0.0]), J, np.ones((3, 1)), "xyz")


def test_idle_states_go_and_the_response_stays():
    """1 and 2 integrate the same signal, 3 feeds nothing, and nothing moves 4."""
    A = np.zeros((5, 5))
    A[0], A[1:4, 0] = [-1, -2, -3, 0, 7], [1, 4, 1]
    full = StateSpace(A, np.eye(5)[:, :1], np.arange(5))
    model = without_idle_states(full, essential=np.array([0]))
    assert len(model.A) == 2 and np.linalg.eigvals(model.A).real.max() < 0
    np.testing.assert_allclose(response(model, 0), response(full, 0))
