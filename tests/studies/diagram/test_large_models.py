"""Models that are too large for a full search."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import bifur

CELLS, A, DU, DV = 14, 2.0, 0.02, 0.16


def test_a_chain_has_the_points_of_its_modes():
    equations = {}
    for i in range(CELLS):
        near = [j for j in (i - 1, i + 1) if 0 <= j < CELLS]
        u, v = (" + ".join(f"{x}{j} - {x}{i}" for j in near) for x in "uv")
        equations[f"u{i}"] = f"{A} - (b + 1)*u{i} + u{i}^2*v{i} + {DU * CELLS**2}*({u})"
        equations[f"v{i}"] = f"b*u{i} - u{i}^2*v{i} + {DV * CELLS**2}*({v})"
    model = bifur.Model(equations, {"b": 3}, nonnegative=True)
    diagram = bifur.diagram(model, "b", (2, 5.5), cycles=False)
    modes = [(2 * CELLS * math.sin(math.pi * k / (2 * CELLS))) ** 2 for k in range(1, CELLS)]
    turing = sorted(b for m in modes if (b := (1 + DU * m) * (1 + A**2 / (DV * m))) < 5.5)
    uniform = [p for p in diagram.points if np.ptp(list(p.state.values())[::2]) < 1e-6]
    assert [p.value for p in uniform if p.kind == "pitchfork"] == pytest.approx(turing, rel=1e-8)
    assert [p.value for p in uniform if p.kind == "hopf"] == pytest.approx([1 + A**2], rel=1e-8)
    assert any("too large for a full search" in remark for remark in diagram.remarks)


def test_a_web_with_too_many_faces_has_the_attractors_that_integration_finds():
    generator, n = np.random.default_rng(3), 14
    noise = generator.uniform(0, 0.25, (n, n)).round(3)
    matrix, deaths = np.eye(n) + np.triu(noise, 1) + np.triu(noise, 1).T, np.linspace(0.1, 1, n)
    losses = [" + ".join(f"{a}*x{j}" for j, a in enumerate(row)) for row in matrix]
    equations = {f"x{i}": f"x{i}*(r - {deaths[i]} - ({losses[i]}))" for i in range(n)}
    diagram = bifur.diagram(bifur.Model(equations, {"r": 1}, nonnegative=True), "r", (0.05, 3))
    for r in 0.07, 0.4, 1.1, 2.9:
        end = solve_ivp(
            lambda _, x, r=r: x * (r - deaths - matrix @ x),
            (0, 2e4),
            np.full(n, 0.1),
            "LSODA",
            atol=1e-12,
            rtol=1e-9,
        ).y[:, -1]
        (attractor,) = (solution for solution in diagram.at(r) if solution.stable)
        assert list(attractor.state.values()) == pytest.approx(end, abs=1e-5)


def test_the_zero_branch_comes_first_when_work_is_short(monkeypatch):
    monkeypatch.setattr("bifur.studies.diagram.coverage._WORK", 1.0)
    n = 30
    cells = ["0", *(f"u{i}" for i in range(n)), "0"]
    equations = {
        u: f"r*{u} - {u}^3 + 9*({left} - 2*{u} + {right})"
        for left, u, right in zip(cells, cells[1:], cells[2:], strict=False)
    }
    diagram = bifur.diagram(bifur.Model(equations, {"r": 1}), "r", (-0.5, 3))
    known = [36 * math.sin(math.pi * k / (2 * n + 2)) ** 2 for k in range(1, 6)]
    assert [point.value for point in diagram.points] == pytest.approx(known, rel=1e-8)
    assert "limit on work" in diagram.remarks[0]
