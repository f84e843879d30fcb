"""The small loop beside a Bogdanov-Takens point.

To leading order the motion is ξ'' = -ω²ξ + aξ² with a weak damping, along the major axis of a
focus's ellipses. Its loop is a squared hyperbolic secant. That survives the damping where six times
the trace at the focus cancels the trace at the saddle.
"""

import numpy as np

from bifur.arrays import TINY, Floats
from bifur.continuation.connections.connection_starts import OrbitGuess
from bifur.continuation.connections.saddles import Saddle, saddle_near
from bifur.continuation.curves.chart import ParameterPlane
from bifur.continuation.faces import Face
from bifur.continuation.orbits.collocation import Unsolved
from bifur.continuation.orbits.starts import critical_vector
from bifur.kernels.orbits.layout import NODES
from bifur.tolerances import SAME

# The hump's half-length in 1/ω, where it is down to 1e-4, and its mesh.
_HALF_HUMP, _INTERVALS = 10.5, 40
# In scaled parameters: the secant method's first step, far shorter than the way to the loop.
_FIRST_STEP, _ITERATIONS = 1e-10, 6


def _shape(face: Face, u: Floats, omega: float) -> tuple[Floats, Floats]:
    """The way from the focus to the saddle; and the offset for each unit of speed along it."""
    field, scale = face.field, face.field.scale(u)[:-1]
    vector = critical_vector(face.system, u, omega)
    vector = vector * np.exp(-0.5j * np.angle(vector @ vector))
    jacobian = np.nan_to_num(field.rates(u[None])[1][0, :, :-1]) * scale / scale[:, None]
    values, vectors = np.linalg.eig(jacobian.T)
    left, along = vectors[:, np.argmin(abs(values - 1j * omega))], scale * vector.real
    bend = field.higher(u, np.append(along, 0.0))[0][:, :-1] @ along / scale
    reach = -omega / (left @ bend / (left @ vector)).imag
    return reach * along, reach * scale * vector.imag / omega


def _slow_pair(face: Face, equilibrium: Saddle) -> list[complex]:
    return sorted((complex(*pair) for pair in equilibrium.spectrum(face)), key=abs)[:2]


def guess_beside_takens(
    plane: ParameterPlane, face: Face, hopf: Floats, omega: float, across: Floats
) -> tuple[OrbitGuess, Floats]:
    """A guess at the loop and at its parameters, which lie `across` from a Hopf point (x, p, q)."""
    x, values = hopf[:-2], hopf[-2:]
    guesses = [x, x + _shape(face, plane.go_to(hopf), omega)[0]]
    tried: list[tuple[float, float]] = []
    shift = 0.0
    for _ in range(_ITERATIONS):
        values = hopf[-2:] + shift * across
        focus, saddle = (saddle_near(face, plane.go_to(np.append(x, values))) for x in guesses)
        if focus is None or saddle is None:
            raise Unsolved
        guesses = [focus.x, saddle.x]
        imbalance = (6 * sum(_slow_pair(face, focus)) + sum(_slow_pair(face, saddle))).real
        tried.append((shift, imbalance))
        if abs(imbalance) < SAME * abs(tried[0][1]):
            break
        (before, old), (_, new) = tried[max(len(tried) - 2, 0)], tried[-1]
        shift += -new * (shift - before) / (new - old + TINY) if shift else _FIRST_STEP
    assert focus and saddle
    omega = abs(_slow_pair(face, focus)[0].imag)
    if not (omega and 0 < saddle.count_unstable(face) < len(face.present)):
        raise Unsolved
    phases = np.linspace(-_HALF_HUMP, _HALF_HUMP, len(NODES) * _INTERVALS + 1)[:, None]
    hump = 1.5 / np.cosh(0.5 * phases) ** 2
    offset = _shape(face, np.append(focus.x, values[0]), omega)[1]
    states = saddle.x + hump * (focus.x - saddle.x + omega * np.tanh(0.5 * phases) * offset)
    states[:, face.equations.places[:-1] < 0] = 0.0
    times = phases[:, 0] / omega
    return OrbitGuess(times, states, times[:: len(NODES)], saddle, saddle), values
