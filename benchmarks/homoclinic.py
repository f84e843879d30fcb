"""Curves of homoclinic orbits, beside AUTO-07p's HomCont: python benchmarks/homoclinic.py

Both start from one orbit, and use 60 intervals of degree 4, exact derivatives, and a Newton
tolerance of 1e-5. The gap is that between bifur's points and a run of HomCont with a finer mesh and
short steps. It needs what `peers.py` needs.
"""

import statistics
import tempfile
import time

import numpy as np
import sympy
from auto import Auto
from scipy.interpolate import CubicSpline

import bifur
from bifur.continuation.connections.connection_problem import ConnectionProblem
from bifur.continuation.connections.connection_starts import connection_along, stored_guess
from bifur.continuation.curves.chart import ParameterPlane
from bifur.continuation.driver import walk
from bifur.dynamics import KINDS, system_of
from bifur.studies.thresholds.sympy_model import Equations

INTERVALS, TOLERANCE, REPEATS = 60, 1e-5, 9
TAKENS = bifur.Model(
    {"x": "y", "y": "a + b*x + x^2 - x*y"}, {"a": 0, "b": -0.5}, name="normal form"
)
# The model, and the ranges of the two parameters. The second starts at the low end.
CASES = [
    (bifur.load_model("switching"), {"d2": (0.02, 0.25), "P2": (0.06, 0.2)}),
    (TAKENS, {"a": (-1.5, 0.3), "b": (-2.0, -0.3)}),
    (bifur.load_model("lorenz"), {"rho": (5, 26), "beta": (1.5, 5)}),
]


class HomCont(Auto):
    """PAR(1) and PAR(2) are the parameters. Nothing is scaled."""

    def _body(self, model, names, spans):
        equations = Equations(system_of(model, names[0], spans[0], second=names[1]))
        second = next(symbol for symbol in equations.values if symbol.name == names[1])
        n, unknowns = self.size, [*equations.variables, equations.free, second]
        own = sympy.symbols(f"x1:{n + 3}")
        rates = sympy.Matrix(equations.rates).xreplace(
            {**equations.values, **dict(zip(unknowns, own, strict=True))}
        )
        jacobian, rows = rates.jacobian(own), range(n)
        lines = [f"x{i + 1} = U({i + 1})" for i in rows]
        lines += [f"x{n + 1} = PAR(1)", f"x{n + 2} = PAR(2)"]
        lines += self.block("a", {f"F({i + 1})": rates[i] for i in rows})
        by_state = {f"DFDU({i + 1},{j + 1})": jacobian[i, j] for i in rows for j in rows}
        by_value = {f"DFDP({i + 1},{j + 1})": jacobian[i, n + j] for i in rows for j in (0, 1)}
        lines += ["IF (IJAC == 0) RETURN", *self.block("b", by_state), "IF (IJAC == 1) RETURN"]
        return "\n".join(lines + self.block("c", by_value))

    def follow(self, point, span, intervals, step, count=5000, tails=0.0):
        """Seconds, and the two parameters at each point. HomCont keeps the duration that it is
        given, so `tails` adds that share of it at each end."""
        orbit, n = point.orbit, self.size
        rows = np.column_stack([orbit.times, *orbit.states.values()])
        waits = np.linspace(0, tails * orbit.times[-1], 40)[1 : 40 if tails else 0, None]
        waits = waits * np.eye(1, n + 1)
        rows = np.vstack([rows[0] - waits[::-1], rows, rows[-1] + waits])
        rows[:, 0] -= rows[0, 0]
        np.savetxt(self.folder / "orbit.dat", rows)
        saddle = dict(enumerate(point.state.values(), start=12))
        seconds, rows = self.run(
            IPS=9, ICP=[2, 1], ILP=0, ISP=0, NTST=intervals, NMX=count, DS=step, DSMAX=step,
            EPSL=TOLERANCE, EPSU=TOLERANCE, NUNSTAB=1, NSTAB=n - 1, IEQUIB=1, ITWIST=0, ISTART=1,
            dat="'orbit'", PAR={1: point.value, 2: span[0], 11: rows.item(-1, 0), **saddle},
            RL0=span[0] - 1, RL1=span[1], columns=n + 7,
        )  # fmt: skip
        return seconds, rows[:, [-1, 4]]


def our_curve(model, ranges, point, settings):
    plane, values = (
        ParameterPlane(KINDS, model, ranges),
        np.array([point.value, list(ranges.values())[1][0]]),
    )
    plane.system.set_second(values[1])
    scales, route = plane.parameter_scales(values), stored_guess(plane.faces, point, point.value)
    collocation, first = connection_along(route, values, scales, settings, scales * (0, 1))
    problem, start = ConnectionProblem(plane, collocation, first, 1.0), time.perf_counter()
    walk(problem, settings.max_points)
    return time.perf_counter() - start, np.array(
        [connection.values for connection in problem.connections]
    )


def compare(model, ranges, folder):
    (p, span), (q, other) = ranges.items()
    diagram = bifur.diagram(model.with_parameters({q: other[0]}), p, span)
    point = next(point for point in diagram.points if point.kind == "homoclinic")
    auto, settings = (
        HomCont(model, (p, q), (span, other), folder),
        bifur.Settings(intervals=INTERVALS),
    )
    ours = our_curve(model, ranges, point, bifur.Settings())[1]
    fine = auto.follow(point, other, 300, 0.01, tails=1.0)[1][1:]
    inside = ours[(ours[:, 1] >= fine[0, 1]) & (ours[:, 1] <= fine[-1, 1])]
    gap = np.abs(CubicSpline(fine[:, 1], fine[:, 0])(inside[:, 1]) / inside[:, 0] - 1).max()
    # HomCont gets steps that give it about as many orbits.
    step, mine, theirs = 0.01 * len(fine) / len(ours), [], []
    for _ in range(REPEATS):
        seconds, curve = our_curve(model, ranges, point, settings)
        mine.append(seconds / (len(curve) - 1))
        seconds, curve = auto.follow(point, other, INTERVALS, step)
        start_up = auto.follow(point, other, INTERVALS, step, 2)[0]
        theirs.append((seconds - start_up) / (len(curve) - 2))
    mine, theirs = statistics.median(mine), statistics.median(theirs)
    print(
        f"{model.name}: {len(inside)} of {len(ours)} points agree to {gap:.0e}; an orbit takes "
        f"{1e3 * mine:.2f} ms, and HomCont {1e3 * theirs:.2f} ms ({len(curve)} orbits): "
        f"{theirs / mine:.1f} times faster"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, np.errstate(all="ignore"):
        for case in CASES:
            compare(*case, folder)
