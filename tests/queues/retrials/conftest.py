import numpy as np
import pytest


def solve_densely(
    lam, mu, theta, c, level, room=0, first=1.0, later=1.0, patience=np.inf, population=None
):
    """The law of (station, orbit) from a generator written out here, and solved by LAPACK."""
    full = c + room
    states = [(i, j) for i in range(full + 1) for j in range(level + 1)]
    index, Q = {x: k for k, x in enumerate(states)}, np.zeros((len(states),) * 2)
    for i, j in states:
        calls = lam if population is None else lam * max(population - i - j, 0)
        moves = [
            ((i - 1, j), min(i, c) * mu + max(i - c, 0) / patience),
            ((i, j - 1), j / patience),
        ]
        if i < full:
            moves += [((i + 1, j), calls), ((i + 1, j - 1), j * theta)]
        else:
            moves += [((i, j + 1), calls * first), ((i, j - 1), j * theta * (1 - later))]
        for target, rate in moves:
            if target in index:
                Q[index[i, j], index[target]] += rate
    system = (Q - np.diag(Q.sum(axis=1))).T
    system[0] = 1
    return np.linalg.solve(system, np.eye(len(states))[0]).reshape(full + 1, level + 1)


@pytest.fixture(scope="session")
def dense():
    return solve_densely
