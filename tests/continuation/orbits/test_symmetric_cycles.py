"""Cycles of models with like parts: those that symmetry gives, and each of them once."""

import itertools
import math

import numpy as np
import pytest

import bifur
from bifur.continuation.symmetry import axes
from bifur.results.stops import Stop

WITHOUT_SEARCH = bifur.Settings(search=False)


def ring(count, cell, output):
    """Like cells, in which # is the cell's number and @ the mean output of its neighbours."""
    equations = {}
    for i, (name, text) in itertools.product(range(count), cell.items()):
        mean = " + ".join(output.replace("#", str(j % count)) for j in (i - 1, i + 1))
        equations[f"{name}{i}"] = text.replace("#", str(i)).replace("@", f"({mean})/2")
    return equations


def ricker_ring(count, dispersal):
    growth = "x#*exp(r*(1 - x#))"
    equations = ring(count, {"x": f"(1 - D)*{growth} + D*@"}, growth)
    return bifur.Model(equations, {"r": 2, "D": dispersal}, discrete=True, nonnegative=True)


def cycles_at(diagram, value):
    return [solution for solution in diagram.at(value) if solution.orbit]


def steps_of(cycle):
    return np.array(list(cycle.orbit.states.values()))[:, :-1]


def assert_no_twins(cycles):
    for a, b in itertools.combinations(map(steps_of, cycles), 2):
        if a.shape == b.shape:
            assert min(abs(np.roll(a, k, axis=1) - b).max() for k in range(a.shape[1])) > 1e-6


@pytest.mark.parametrize("count", [3, 5, 7])
def test_a_ring_has_two_rotating_waves_and_two_standing_ones_for_each_cell(count):
    cells = np.arange(count)
    orders = [(sign * cells + k) % count for sign in (1, -1) for k in cells]
    weights = np.random.default_rng(count).normal(size=(2, 2)) @ [1, 1j]
    critical = weights @ np.exp(1j * math.tau * np.outer([1, -1], cells) / count)
    lines = list(axes(critical, orders))
    assert len(lines) == 2 + 2 * count
    assert sum(np.ptp(abs(line)) < 1e-9 for line in lines) == 2


def test_the_waves_of_three_oscillators_have_their_exact_amplitudes():
    cell = {
        "x": "p*x# - y# - x#*(x#^2 + y#^2) + 0.2*(x# - @)",
        "y": "x# + p*y# - y#*(x#^2 + y#^2) + 0.2*(y# - @)",
    }
    equations = ring(3, {"x": cell["x"]}, "x#") | ring(3, {"y": cell["y"]}, "y#")
    model = bifur.Model(equations, {"p": -0.4}, nonnegative=False)
    diagram = bifur.diagram(model, "p", (-0.4, -0.1), settings=WITHOUT_SEARCH)
    assert diagram.complete
    cycles = cycles_at(diagram, -0.2)
    radii = np.array([[cycle.maximum[f"x{i}"] for i in range(3)] for cycle in cycles])
    # In a rotating wave, and with one cell at rest, the neighbours' mean is half the opposite.
    counts = (abs(radii - math.sqrt(0.1)) < 1e-5).sum(axis=1)
    assert sorted(counts) == [0, 0, 0, 2, 2, 2, 3, 3]
    assert [cycle.stable for cycle in cycles] == list(counts == 3)


@pytest.mark.parametrize(("count", "modes"), [(3, 1), (5, 2)])
def test_a_repeated_multiplier_of_minus_one_gives_two_cycles_for_each_cell(count, modes):
    """Each is the same in a mirror, at once or a step later."""
    dispersal = 0.05
    factors = 1 - dispersal * (1 - np.cos(math.tau * np.arange(1, modes + 1) / count))
    model, births = ricker_ring(count, dispersal), 1 + 1 / factors
    diagram = bifur.diagram(model, "r", (1.9, births[-1] + 1e-3), settings=WITHOUT_SEARCH)
    assert diagram.complete
    doublings = [point for point in diagram.points if not point.orbit][1:]
    assert [point.value for point in doublings] == pytest.approx(births)
    assert all(point.criticality == "degenerate" for point in doublings)
    assert [len(point.branches) - 1 for point in doublings] == [2 * count] * modes
    assert_no_twins(cycles_at(diagram, births[-1] + 5e-4))


def test_a_cycle_in_step_doubles_in_six_ways():
    diagram = bifur.diagram(ricker_ring(3, 0.00591), "r", (1.9, 2.6), settings=WITHOUT_SEARCH)
    assert diagram.complete
    in_step = [p for p in diagram.points if p.period == 2 and np.ptp([*p.state.values()]) < 1e-9]
    assert [len(point.branches) - 1 for point in in_step] == [1, 6]
    assert_no_twins(cycles_at(diagram, 2.59))


def test_a_walk_keeps_to_its_side_of_a_broken_pitchfork():
    """The 2-cycles have y^3 + p*y = 1e-7: one branch goes on, and the other folds back."""
    equations = {"x": "-2*tanh(x)", "y": "y - p*y - y^3 + 1e-7"}
    model = bifur.Model(equations, {"p": 0}, discrete=True, nonnegative=False)
    for high in 0.011, 0.017, 0.023:
        diagram = bifur.diagram(model, "p", (-0.02, high))
        folds = [point.value for point in diagram.points if point.kind == "cycle-fold"]
        assert folds == pytest.approx([-3 * (1e-7 / 2) ** (2 / 3)], rel=1e-5)
        assert len(cycles_at(diagram, 0.5 * high)) == 1


def test_nearly_like_patches_have_each_cycle_once():
    growth = "k#*r*x#/(1 + x#^4)"
    equations = ring(3, {"x": f"(1 - D)*{growth} + D*@"}, growth)
    parameters = {"r": 3.17, "D": 0.0116, "k0": 1.0, "k1": 1.009, "k2": 1.012}
    model = bifur.Model(equations, parameters, discrete=True, nonnegative=True)
    assert_no_twins(cycles_at(bifur.diagram(model, "D", (0.00816, 0.04696)), 0.043))


def test_waves_end_on_a_second_repeated_pair():
    cell = {"x": "(0.01 - p^2)*x# - y# - x#*(x#^2 + y#^2) + 0.3*x#^2 - 0.1*@ - 0.05*x#"}
    cell["y"] = "x# + (0.01 - p^2)*y# - y#*(x#^2 + y#^2)"
    model = bifur.Model(ring(3, cell, "x#"), {"p": 0}, nonnegative=False)
    diagram = bifur.diagram(model, "p", (-0.2, 0.2), settings=WITHOUT_SEARCH)
    assert diagram.complete
    first, last = (point for point in diagram.points if point.kind == "hopf")
    assert (first.value, last.value) == pytest.approx((-0.1, 0.1))
    assert len(first.branches) == 1 + 8 and set(first.branches) == set(last.branches)


def test_both_mirror_images_reach_their_homoclinic_orbit_with_a_delay():
    """Their multipliers grow to 1e25."""
    equations = {
        "x": "-x - a*tanh(delay(x, tau)) + c*tanh(y)",
        "y": "-y - a*tanh(delay(y, tau)) + k*c*tanh(x)",
    }
    model = bifur.Model(equations, {"a": 1.3, "c": 3.62, "tau": 1.33, "k": 0.9}, nonnegative=False)
    diagram = bifur.diagram(model, "c", (2, 4), settings=WITHOUT_SEARCH)
    one, other = (branch for branch in diagram.branches if branch.kind == "cycle")
    assert one.ends[1] is other.ends[1] is Stop.PERIOD
    assert one.limit == pytest.approx(other.limit, rel=1e-6)


@pytest.mark.parametrize("span", [(0.39, 0.42), (0.38, 0.43), (0.395, 0.45), (0.35, 0.5)])
def test_a_repeated_multiplier_that_sweeps_through_the_circle_leaves_a_stable_stretch(span):
    cell = {"v": "v# - v#^3/3 - w# + I + 2*0.0488*(v# - @)", "w": "0.257*(v# + 0.7 - 0.8*w#)"}
    model = bifur.Model(ring(3, cell, "v#"), {"I": 0.4}, nonnegative=False)
    settings = bifur.Settings(search=False, doublings=0)
    diagram = bifur.diagram(model, "I", span, settings=settings)
    (regime,) = (regime for regime in diagram.regimes if regime.low < 0.39846 < regime.high)
    assert [attractor.kind for attractor in regime.attractors] == ["cycle"]
