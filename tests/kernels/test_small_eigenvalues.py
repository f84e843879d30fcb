"""Eigenvalues of small matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bifur


@given(st.integers(0, 10**6), st.sampled_from([0.0, 1e-9, 1e-5, 1e-2, 1.0]), st.booleans())
def test_three_eigenvalues_are_accurate_however_close(seed, gap, is_pair):
    generator = np.random.default_rng(seed)
    a, b = -(10 ** generator.uniform(-3, 1, 2))
    core = np.diag([a, a - gap * (not is_pair), b])
    core[0, 1], core[1, 0] = gap * is_pair, -gap * is_pair
    turn = np.linalg.qr(generator.normal(size=(3, 3)))[0]
    rows = (turn @ core @ turn.T).tolist()
    names = {f"m{i}{j}": rows[i][j] for i in range(3) for j in range(3)}
    equations = {f"x{i}": f"p + m{i}0*x0 + m{i}1*x1 + m{i}2*x2" for i in range(3)}
    diagram = bifur.diagram(bifur.Model(equations, names | {"p": 1}), "p", (1, 2), cycles=False)
    found, known = diagram.branches[0].eigenvalues[0], np.linalg.eigvals(core)
    for part in np.real, np.imag:
        assert np.sort(part(found)) == pytest.approx(
            np.sort(part(known)), abs=1e-13 * abs(core).max()
        )
