"""Models with delays, against closed forms and against SciPy's integration by steps."""

import functools
import math

import numpy as np
import pytest
from helpers import DYNAMICS, assert_points, cycle_at, cycles_of, diagram_of, each, sweep
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import lambertw

import bifur
from bifur.errors import InputError

CASES = {case["name"]: case for case in DYNAMICS if case["group"] == "delays"}
PLAIN = bifur.Settings(search=False)
HUTCHINSON = bifur.Model({"N": "r*N*(1 - N(t - tau))"}, {"r": 1, "tau": 1}, nonnegative=True)
MACKEY_GLASS = bifur.Model(
    {"x": "0.2*delay(x/(1 + x^10), tau) - 0.1*x"}, {"tau": 17}, nonnegative=True
)


@functools.cache
def whole(name):
    return diagram_of(CASES[name])


def by_steps(rates, history, delay, count):
    """Each delay's stretch is an ordinary problem. Returns the state as a function of time."""
    pieces = [history]
    for k in range(count):
        solved = solve_ivp(
            lambda t, x, past=pieces[-1]: rates(x, past(t - delay)),
            (k * delay, (k + 1) * delay), pieces[-1](k * delay), "DOP853",
            rtol=1e-11, atol=1e-12, dense_output=True,
        )  # fmt: skip
        pieces.append(solved.sol)
    return lambda t: pieces[max(math.ceil(t / delay), 0)](t)


def last_period(path, until, level):
    times = np.linspace(0.6 * until, until, 400)
    heights = np.array([path(t)[0] - level for t in times])
    rises = np.flatnonzero((heights[:-1] < 0) & (heights[1:] >= 0))[-2:]
    first, last = (brentq(lambda t: path(t)[0] - level, *times[k : k + 2]) for k in rises)
    return last - first


@each(CASES.values())
def test_reference_cases_have_exactly_their_hopf_points(case):
    expected = sorted(("hopf", point["value"]) for point in case["includes"])
    assert_points(diagram_of(case, cycles=False), expected, 1e-10)
    diagram = whole(case["name"])
    assert diagram.complete
    assert all(regime.attractors for regime in diagram.regimes)
    assert all(len(point.branches) == 2 for point in diagram.points if point.kind == "hopf")


def test_hutchinson_follows_the_known_expansion():
    """For r = π/2 + ε: the amplitude is √(40 ε / (3π - 2)), and the period grows with ε."""
    diagram, small, factor = bifur.diagram(HUTCHINSON, "r", (1, 2)), 1e-4, 3 * math.pi - 2
    (point,), cycle = diagram.points, cycle_at(diagram, math.pi / 2 + small)
    assert (point.criticality, point.omega) == ("supercritical", pytest.approx(math.pi / 2))
    assert point.l1 == pytest.approx(-factor / (10 + 2.5 * math.pi**2), rel=1e-9)
    amplitude = 0.5 * (cycle.maximum["N"] - cycle.minimum["N"])
    assert amplitude == pytest.approx(math.sqrt(40 * small / factor), rel=1e-3)
    assert cycle.period - 4 == pytest.approx(16 * small / (math.pi * factor), rel=1e-3)
    decay = 2 * small * (math.pi / 2) / (1 + math.pi**2 / 4)
    assert cycle.exponents[:2] == pytest.approx([0, -decay], rel=2e-3)


def gestation(x, past):
    return [
        x[0] * (1 - x[0] / 2.7 - x[1] / (1 + x[0])),
        0.6 * past.prod() / (1 + past[0]) - 0.3 * x[1],
    ]


@pytest.mark.parametrize(
    ("name", "value", "rates", "start", "count", "level"),
    [
        ("hutchinson", 4.0, lambda x, past: 0.5 * x * (1 - past / 100), [50.0], 40, 100),
        ("gestation", 6.0, gestation, [1.0, 1.0], 70, 1),
        (
            "stability-switches", 2.0,
            lambda x, past: [x[1], -0.1 * x[1] - x[0] - 0.3 * past[0] - x[0] ** 3],
            [0.8, 0], 100, 0,
        ),
    ],
)  # fmt: skip
def test_periods_agree_with_integration_by_steps(name, value, rates, start, count, level):
    path = by_steps(rates, lambda t: np.array(start), value, count)
    period = last_period(path, count * value, level)
    assert cycle_at(whole(name), value).period == pytest.approx(period, rel=1e-6)


def planted_circles(intervals):
    """x + iy turns at rate 1, and its radius obeys r' = r g(r(t - 0.3))."""
    past = "delay(x^2 + y^2, 0.3)"
    growth = f"(p + 2*{past} - {past}^2)"
    equations = {"x": f"x*{growth} - y", "y": f"y*{growth} + x"}
    fixed = bifur.Settings(search=False, intervals=intervals)
    return sweep(equations, (-1.5, 1), cycles=True, settings=fixed)


def test_a_planted_cycle_has_its_fold_and_multipliers():
    """With s = r², a disturbance obeys δ' = -4 s (s - 1) δ(t - 0.3).

    At p = -1/2 it swings five times in one period. The mesh that suits the circle gives it five
    intervals for each swing, which is good to 1e-4. A finer one must gain the scheme's order, 5.
    """
    diagram = planted_circles(0)
    s = 0.5 + math.sqrt(0.25 + math.pi / 2 / 1.2)
    assert_points(diagram, [("cycle-fold", -1), ("torus", s * s - 2 * s), ("hopf", 0)], 5e-6)
    s = 1 + math.sqrt(0.5)
    pair = np.exp(math.tau * lambertw(-1.2 * s * (s - 1)) / 0.3).real
    coarse, fine = (
        abs(cycle_at(one, -0.5).multipliers[:3].real - [1, pair, pair]).max()
        for one in (diagram, planted_circles(96))
    )
    assert coarse < 1e-4
    assert fine < 1e-4 * (24 / 96) ** 5


@settings(max_examples=15)
@given(st.floats(-3, 1), st.floats(0.2, 4), st.floats(0.05, 8), st.sampled_from([-1, 1]))
def test_roots_are_those_of_lamberts_function(a, size, delay, sign):
    diagram = sweep({"x": f"{a}*x + {sign * size}*x(t - {delay}) + p"}, (0, 1e-3))
    branches = lambertw(sign * size * delay * math.exp(-a * delay), np.arange(-40, 41))
    exact = np.sort((a + branches / delay).real)[::-1]
    if abs(a + sign * size) > 1e-3:
        found = diagram.at(5e-4)[0].eigenvalues.real
        assert found[:6] == pytest.approx(exact[:6], abs=1e-7)


def test_a_range_may_start_with_no_delay():
    model = bifur.load_model("gestation")
    ordinary = bifur.diagram(model.with_parameters({"tau": 0}), "K", (2, 3), cycles=False).at(2.7)
    diagram = bifur.diagram(model, "tau")
    for delayed, plain in zip(diagram.at(0), ordinary, strict=True):
        assert delayed.eigenvalues == pytest.approx(plain.eigenvalues)
    assert [point.kind for point in diagram.points] == ["hopf", "hopf", "transcritical"]
    assert diagram.points[-1].value == pytest.approx(100 * math.log(0.6 * 2.7 / 3.7 / 0.3))
    assert cycles_of(diagram)[0].values[[0, -1]] == pytest.approx(
        [point.value for point in diagram.points[:2]]
    )


def test_a_species_that_grows_by_its_past_invades_and_has_no_hopf_point_at_zero():
    diagram = sweep({"N": "p*delay(N*exp(-N), 15) - 0.175*N"}, (0.05, 3), nonnegative=True)
    omega = brentq(lambda w: w / math.tan(15 * w) + 0.175, 0.11, 0.2)
    hopf = 0.175 * math.exp(1 + math.hypot(1, omega / 0.175))
    assert_points(diagram, [("transcritical", 0.175), ("hopf", hopf)])


def test_an_invader_of_a_cycle_is_found_once():
    equations = {"N": "N*(1 - N(t - 1.8)) - N*P", "P": "delay(N*P, 1) - p*P"}
    diagram = sweep(equations, (0.3, 2), cycles=True, nonnegative=True)
    assert [point.kind for point in diagram.points] == [
        "hopf",
        "cycle-branch-point",
        "transcritical",
    ]
    assert [[a.name for a in regime.attractors] for regime in diagram.regimes] == [
        ["N, P present"], ["N, P cycle"], ["N cycle"]
    ]  # fmt: skip
    assert not diagram.remarks
    model, value = diagram.model, diagram.points[1].value
    for change, grows in (-0.003, True), (0.003, False):
        run = bifur.simulate(
            model.with_parameters({"p": value + change}), {"N": 0.5, "P": 1e-9}, 3000
        )
        middle, late = (run.states["P"][abs(run.times - t) < 20].max() for t in (1000, 2900))
        assert (late > middle) == grows


def test_mackey_glass_doubles_into_chaos():
    diagram = bifur.diagram(MACKEY_GLASS, "tau", (4, 17.5))
    assert [point.kind for point in diagram.points[:4]] == ["hopf", *["period-doubling"] * 3]
    assert diagram.points[0].value == pytest.approx(math.acos(-0.25) / math.sqrt(0.15))
    (chaos,) = diagram.attractors(17)
    # Farmer (1982) gives 0.0052, 0 and -0.04.
    assert chaos.exponents[:3] == pytest.approx([0.0052, 0, -0.04], abs=1.5e-3)
    assert chaos.kind == "chaos"


def test_a_doubled_cycle_that_a_run_finds_is_listed_once():
    model = bifur.Model(
        {"x": "0.2*delay(x/(1 + x^9.9982), tau) - 0.1*x"}, {"tau": 9}, nonnegative=True
    )
    diagram = bifur.diagram(model, "tau", (2, 16), settings=bifur.Settings(doublings=1))
    assert [len(regime.attractors) for regime in diagram.regimes] == [1] * 4


def test_a_torus_is_not_taken_for_chaos():
    kinds = {a.kind for regime in whole("stability-switches").regimes for a in regime.attractors}
    assert kinds == {"equilibrium", "cycle", "torus"}


def test_hopf_curves_cross_at_a_double_hopf_point():
    model = bifur.Model({"x": "v", "v": "-0.1*v - x - b*x(t - tau) - x^3"}, {"tau": 1, "b": 0.3})
    plane = bifur.plane(model, {"tau": (8, 12), "b": (0.2, 0.5)}, cycles=False)
    for curve in plane.curves:
        root, (tau, b) = 1j * curve.omega, curve.values.values()
        assert abs(root**2 + 0.1 * root + 1 + b * np.exp(-root * tau)).max() < 1e-9

    def delays(b):
        omegas = np.sqrt(np.sort(np.roots([1, 0.01 - 2, 1 - b * b])))
        angles = -np.angle((omegas**2 - 1 - 0.1j * omegas) / b) % math.tau
        return (angles + math.tau * np.array([1, 2])) / omegas

    b = brentq(lambda b: np.diff(delays(b))[0], 0.2, 0.5)
    (point,) = plane.points
    assert (point.kind, point.values) == (
        "double-hopf",
        pytest.approx({"tau": delays(b)[0], "b": b}),
    )


def test_one_variable_has_a_takens_point():
    model = bifur.Model({"x": "a + b*x(t - 1) + x^2"}, {"a": 0, "b": 0})
    (point,) = bifur.plane(model, {"a": (-0.2, 0.6), "b": (-1.6, -0.5)}, cycles=False).points
    assert (point.kind, point.values) == ("bogdanov-takens", pytest.approx({"a": 0.25, "b": -1}))


def test_a_formula_for_the_critical_delay_is_checked():
    diagram = whole("hutchinson")
    rows = bifur.compare(diagram, {"right": "pi/(2*r)", "wrong": "1.6/r"})
    assert [row.agrees for row in rows] == [True, False]
    assert diagram.sensitivity("H1") == pytest.approx({"r": -2 * math.pi, "K": 0}, abs=1e-7)


@pytest.mark.parametrize(
    ("history", "until", "final"),
    [
        (1, 3, -1 / 6),
        ("exp(t)", 1, math.exp(-1)),
        ("heaviside(t)", 3, -0.5),
        ("abs(t + 0.3)", 1, 0.01),
    ],
)
def test_a_history_is_a_number_or_an_expression(history, until, final):
    run = bifur.simulate(bifur.Model({"x": "-x(t - 1)"}), {"x": history}, until)
    assert run.final["x"] == pytest.approx(final, abs=1e-9)


@pytest.mark.parametrize(("rate", "delay"), [(1, 1e-3), (1, 0.7), (1e6, 0.7)])
def test_a_planted_run_is_exact_with_a_short_delay_or_stiffness(rate, delay):
    """x = exp(-t), and y follows it."""
    equations = {"x": f"-exp(-{delay})*y(t - {delay})", "y": f"-x + {rate}*(x - y)"}
    run = bifur.simulate(bifur.Model(equations), {"x": "exp(-t)", "y": "exp(-t)"}, 5)
    assert run.states["y"] == pytest.approx(np.exp(-run.times), abs=1e-8)
    assert len(run.times) < 4000


def test_a_run_stops_where_it_leaves_the_orthant():
    run = bifur.simulate(bifur.Model({"x": "-x(t - 1)"}, nonnegative=True), {"x": "1 + t"}, 3)
    assert run.outcome == "left the orthant"
    assert run.times[-1] == pytest.approx(1 + brentq(lambda s: 0.5 - s + s**3 / 6, 0, 1))


def test_a_past_brings_an_absent_species_to_life():
    model = bifur.Model({"N": "2*delay(N*exp(-N), 1) - N"}, nonnegative=True)
    run = bifur.simulate(model, {"N": "-t"}, 5)
    assert run.attractor.state["N"] == pytest.approx(math.log(2))


def test_basins_start_from_constant_histories():
    model = bifur.Model({"N": "0.5*N*(N(t - 1)/0.3 - 1)*(1 - N(t - 1))"}, nonnegative=True)
    basins = bifur.basins(model, {"N": (0.005, 0.995)}, samples=100)
    assert list(basins.fractions) == pytest.approx([0.7, 0.3], abs=0.011)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "dx/dt = -a*x(t - tau)\na = 2\ntau = 1"),
        ("a.ode", "x'=-a*f(delay(x,tau))\nf(u)=u\npar a=2,tau=1\naux y=delay(x,1)\n@ delay=5"),
        ("a.toml", '[equations]\nx = "-delay(a*x, tau/2 + tau/2)"\n[parameters]\na = 2\ntau = 1'),
    ],
)
def test_files_have_delays(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    diagram = bifur.diagram(bifur.load_model(tmp_path / name), "tau", (0, 1), cycles=False)
    assert_points(diagram, [("hopf", math.pi / 4)])


def test_sbml_has_delays(tmp_path):
    import libsbml

    document = libsbml.SBMLDocument(3, 2)
    source = document.createModel()
    for name in "x", "tau":
        entry = source.createParameter()
        entry.setId(name), entry.setValue(1), entry.setConstant(name == "tau")
    rule = source.createRateRule()
    rule.setVariable("x"), rule.setMath(libsbml.parseL3Formula("-2*delay(x, tau)"))
    libsbml.writeSBMLToFile(document, str(tmp_path / "a.xml"))
    diagram = bifur.diagram(bifur.load_model(tmp_path / "a.xml"), "tau", (0, 1), cycles=False)
    assert_points(diagram, [("hopf", math.pi / 4)])


def test_a_start_in_an_xpp_file_may_be_a_history(tmp_path):
    (tmp_path / "a.ode").write_text("x'=-delay(x,1)\nx(0)=exp(t)\n")
    run = bifur.simulate(bifur.load_model(tmp_path / "a.ode"), until=1)
    assert run.final["x"] == pytest.approx(math.exp(-1))


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ("-x(t - x)", "state-dependent"), ("-x'(t - 1)", "neutral"), ("-x(t + 1)", "negative"),
        ("-integral(x, 0, 1)", "distributed"), ("-x(t - 1) + sin(t)", "forcing"),
        ("-x(t - p)", "negative within the range"),
    ],
)  # fmt: skip
def test_other_delays_are_refused_by_name(equation, message):
    with pytest.raises(InputError, match=message):
        sweep({"x": equation + " + p"})


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda m: bifur.diagram(m, "r", (1, 2), engine="pydstool"), "delay"),
        (lambda m: m.to_pydstool(), "delay"),
        (lambda m: bifur.simulate(m, {"N": 1}, method="LSODA"), "LSODA does not work for delays"),
        (lambda m: bifur.simulate(m, {"N": "1 + 2*t"}), "below 0"),
        (lambda m: bifur.simulate(m, {"N": "sqrt(t)"}), "no value at t = -0.001"),
        (lambda m: bifur.simulate(m, {"N": "N + t"}), "not the variable N"),
    ],
)
def test_what_does_not_apply_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt(HUTCHINSON)


def test_a_users_own_delay_stays_theirs():
    model = bifur.Model({"x": "delay - x"}, {"delay": 2})
    assert not model.delays
    assert bifur.simulate(model, {"x": 0}).attractor.state["x"] == pytest.approx(2)


def test_results_are_stored_and_drawn_from_the_command_line(command):
    assert command("run", "gestation", "--vary", "tau=0:8")[0] == 0
    stored = bifur.load(file := "results/gestation-tau.h5")
    assert stored == bifur.diagram(stored.model, "tau", (0, 8), name=stored.name)
    for more in ["--roots"], ["--show", "N", "--show", "N(t - tau)"]:
        assert command("plot", file, "--at", 4, *more)[0] == 0
    assert command("export", file, "--format", "json")[0] == 0
    roots, multipliers = stored.plot_roots(4).axes
    assert roots.lines[2].get_xdata() == pytest.approx(stored.at(4)[2].eigenvalues.real)
    assert multipliers.get_title() == "Multipliers"
    status, output, _ = command("simulate", "gestation", "--start", "N=max(1 + t, 0.2),P=1")
    assert (status, "N=max(1 + t, 0.2), P=1" in output) == (0, True)
    run = bifur.simulate(stored.model, {"N": "2 + sin(t)"}, 5)
    run.save("run.h5")
    assert bifur.load("run.h5").runs[0].history == {"N": "2 + sin(t)"}


def test_a_class_in_transit_refutes_no_claim():
    infected = "b*exp(-0.1)*delay(S*I, 5)"
    equations = {
        "S": "0.02*(1 - S) - b*S*I",
        "E": f"b*S*I - {infected} - 0.02*E",
        "I": f"{infected} - 0.32*I",
    }
    model = bifur.Model(equations, {"b": 0.2}, nonnegative=True)
    (row,) = bifur.compare(
        bifur.diagram(model, "b", (0.1, 2)), {"R0 < 1": {"globally_stable": "S"}}
    )
    assert row.verdict == "no counterexample found"
    assert "in transit" in bifur.simulate(model, {"S": 0.9, "E": 0, "I": 0.1}).message


def test_extinction_under_a_ratio_is_a_threshold():
    """Cooke, van den Driessche and Zou's model, whose births need b exp(-T) > 1."""
    equations = {
        "S": "80*exp(-T)*delay(N*exp(-N), T) - S - 4*S*I/N + 0.5*I",
        "I": "4*S*I/N - 2.5*I",
    }
    model = bifur.Model(equations, {"T": 1}, {"N": "S + I"}, nonnegative=True)
    diagram = bifur.diagram(model, "T", (3, 5))
    rows = bifur.compare(diagram, {"right": "log(80)", "wrong": "4.383"})
    assert [row.agrees for row in rows] == [True, False]
    roots = diagram.at(3.5)[0].eigenvalues
    assert sorted(roots.imag) == sorted(-roots.imag)
