"""The integrator beside SciPy's and CyRK's, at equal error: python benchmarks/integrators.py

It needs `pip install CyRK`. Each method is run at a ladder of tolerances, and its time is
interpolated at the error of bifur's run. CyRK's best method counts.
"""

import math
import time

import numba
import numpy as np
from CyRK import nbsolve_ivp
from scipy.integrate import solve_ivp

import bifur
from bifur.simulation.integration import Integrator
from bifur.studies.simulate.trajectories import system_for


def enrichment(t, u):
    eaten = u[0] * u[1] / (1 + u[0])
    return np.array([u[0] * (1 - u[0] / 5) - eaten, 0.6 * eaten - 0.3 * u[1]])


def lorenz(t, u):
    return np.array(
        [10 * (u[1] - u[0]), 28 * u[0] - u[1] - u[0] * u[2], u[0] * u[1] - 8 / 3 * u[2]]
    )


def van_der_pol(t, u):
    return np.array([u[1], 500 * (1 - u[0] ** 2) * u[1] - u[0]])


CASES = [
    (enrichment, {"x": "x*(1 - x/5) - x*y/(1 + x)", "y": "0.6*x*y/(1 + x) - 0.3*y"}, [1, 1], 500),
    (lorenz, {"x": "10*(y - x)", "y": "28*x - y - x*z", "z": "x*y - 8/3*z"}, [1, 1, 1], 20),
    (van_der_pol, {"x": "y", "y": "500*(1 - x^2)*y - x"}, [2, 0], 1500),
]


def timed(run, tolerance):
    best = math.inf
    for _ in range(3):
        start = time.perf_counter()
        end = run(tolerance)
        best = min(best, time.perf_counter() - start)
    return best, end


def time_at(error, run, truth):
    results = [timed(run, 10.0**-power) for power in range(4, 13)]
    errors = np.minimum.accumulate([np.abs(end - truth).max() for _, end in results])
    logs = np.log([seconds for seconds, _ in results])
    return math.exp(np.interp(-math.log(error), -np.log(errors), logs))


def compare(rates, equations, start, until):
    first, is_stiff = np.array(start, dtype=float), rates is van_der_pol
    system, u = system_for(bifur.Model(equations), dict(zip(equations, first, strict=True)))
    compiled = numba.njit(rates)

    def ours(tolerance):
        return Integrator.starting(system, u, tolerance).advance(until, 10**6).points[-1, :-1]

    def scipy(method):
        return lambda e: solve_ivp(rates, (0, until), first, method, rtol=e, atol=e / 1e3).y[:, -1]

    def cyrk(order):
        return lambda e: nbsolve_ivp(
            compiled,
            (0.0, float(until)),
            first,
            rtol=e,
            atol=e / 1e3,
            rk_method=order,
            warnings=False,
        ).y[:, -1]

    truth, (seconds, end) = (
        scipy("Radau" if is_stiff else "DOP853")(3e-14 + 1e-12 * is_stiff),
        timed(ours, 1e-8),
    )
    error = np.abs(end - truth).max()
    methods = ["LSODA"] if is_stiff else ["LSODA", "DOP853", "RK45"]
    slow = ", ".join(f"{m} {time_at(error, scipy(m), truth) / seconds:.0f}" for m in methods)
    fast = min(time_at(error, cyrk(order), truth) for order in ([1] if is_stiff else [1, 2]))
    print(
        f"{rates.__name__}: error {error:.0e}, bifur {1e3 * seconds:.2f} ms; times as long: "
        f"{slow}, CyRK {fast / seconds:.1f}"
    )


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        for case in CASES:
            compare(*case)
