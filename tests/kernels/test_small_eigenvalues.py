"""Eigenvalues of small matrices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bifur


@given(
    st.integers(0, 10**6), st.sampled_from([0.0, 1e-9, 1e-5, 1e-2, 1.0]), st.sampled_from([3, 4]),
    st.integers(0, 2),
)  # fmt: skip
@settings(max_examples=300)
def test_eigenvalues_are_accurate_however_close(seed, gap, size, pairs):
    generator = np.random.default_rng(seed)
    a, b, c = -(10 ** generator.uniform(-3, 1, 3))
    core = np.diag([a, a - gap * (pairs < 1), b, b if pairs == 2 else c])
    core[0, 1], core[2, 3] = gap * (pairs > 0), c * (pairs == 2)
    core = (core - np.triu(core, 1).T)[:size, :size]
    turn = np.linalg.qr(generator.normal(size=(size, size)))[0]
    names = {f"m{i}{j}": entry for (i, j), entry in np.ndenumerate(turn @ core @ turn.T)}
    rows = {f"x{i}": "p" + "".join(f" + m{i}{j}*x{j}" for j in range(size)) for i in range(size)}
    diagram = bifur.diagram(bifur.Model(rows, names | {"p": 1}), "p", (1, 2), cycles=False)
    found, known = diagram.branches[0].eigenvalues[0], np.linalg.eigvals(core)
    for part in np.real, np.imag:
        assert np.sort(part(found)) == pytest.approx(
            np.sort(part(known)), abs=1e-13 * abs(core).max(), rel=0
        )
