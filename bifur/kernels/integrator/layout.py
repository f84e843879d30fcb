"""The arrays of one run in time, of m variables z. Each is itself or its logarithm."""

import numpy as np

from bifur.arrays import Floats, Indices
from bifur.kernels.extended import ExtendedTape
from bifur.kernels.rates import Coordinates
from bifur.kernels.workspace import (
    Cube,
    Hypercube,
    IndexMatrix,
    IndexVector,
    Matrix,
    Vector,
    Workspace,
)

# Entries of `clock`. TIME counts from the start of one call, so that it keeps its digits.
# LEANING counts the steps that spoke for the other method, and SPREAD integrates the trace.
# A step is lost in rounding beside the time, or beside SCALE if that is less. WAY is -1 to go
# backwards in time, and otherwise 1.
TIME, STEP, TOLERANCE, IS_STIFF, LEANING, STEPS, TARGETS, WINDOW, SCALE, SPREAD, WAY = range(11)
# A driven run has a PERIOD, which for a map is one step. PHASE is the share of it that has gone,
# and TURNS counts whole ones. No step passes the NEXT_STOP, one of the run's `stops`.
PERIOD, PHASE, TURNS, NEXT_STOP, IS_MAP = range(WAY + 1, WAY + 6)
# With delays, the records from OLDEST up to KEPT cover the LONGEST, and one more may be among the
# DRAFTS. Their times count from DROPPED after the start. WHOSE are read: z's, or a neighbour's.
LONGEST, OLDEST, KEPT, DRAFTS, DROPPED, WHOSE = range(IS_MAP + 1, IS_MAP + 7)
# A step up to the FLOOD_STEP may be taken in plain values, and then IS_FLOOD: see `flood_step`.
FLOOD_STEP, IS_FLOOD = range(WHOSE + 1, WHOSE + 3)
# Columns of `knots`. A record that IS_PLAIN has x in place of z. And columns of `readers`.
START, LENGTH, IS_PLAIN = range(3)
INPUT, SOURCE, CURSOR = range(3)
TERMS, MOST_BREAKS = 5, 64
# Room for so many numbers in records, but at least so many records. Few are ever touched.
_NUMBERS, _FEWEST_RECORDS = 8e6, 8192
# Why a call returns. From ARRIVED on, it is ARRIVED plus the index of the target.
FULL, AT_END, STUCK, BLOWN_UP, ARRIVED = range(5)
MOST_TARGETS, MOST_IN_A_NET = 64, 256
LOW, HIGH, REACH = range(3)
# Columns of `cursors`: the rows of a net; and the one that the run is near, or -1 once it has left.
SIZE, NEAREST = range(2)


class Run(Workspace):
    """What the integrator works on. A target is a known attractor: see `arrival.py`."""

    function: int
    context: int
    coordinates: Coordinates
    inputs: Vector  # the last is the phase, or spare
    outputs: Vector
    tape: ExtendedTape  # see `rarity.py`
    depths: Vector  # the logarithm of each input that is very rare, and otherwise 0
    exact: Matrix  # (2, m) a map's z, and the x that it was taken from
    typical: Vector  # (m,) sizes of x
    clock: Vector
    stops: Vector  # rising phases, up to 1; none unless it is driven
    sizes: Vector  # (m,) errors are relative to these, plus |z| times `shares`
    shares: Vector
    ceilings: Vector  # (m,) of |x|
    walls: Matrix  # (2, m) LOW and HIGH of x; beyond them a run counts as blown up
    units: Vector  # (m,) of the tangent vectors; 0 for a variable that they leave out
    states: Matrix  # (k + 1, m) z, and z moved a little along each of k tangent vectors
    growths: Vector  # (k,) the logarithm of each one's growth
    trial: Matrix  # (4, m) a step's end, its error, a stage's argument, and the drift in time
    slopes: Matrix  # (7, m) the stages
    rates: Matrix  # (m, m + 2) see `fill_rates`
    order: IndexVector  # (m,) of the pivots
    targets: Cube  # (MOST_TARGETS, 3, m) LOW, HIGH and REACH, in x
    seen: Matrix  # (2, m) LOW and HIGH within the current window
    watched: IndexVector  # (w,) the inputs that a net has: x, and then the past values
    nets: Cube  # (MOST_TARGETS, MOST_IN_A_NET, w) states all over each target
    radii: Matrix  # (MOST_TARGETS, w) within which a run is near one of those states
    cursors: IndexMatrix  # (MOST_TARGETS, 2)
    lags: Vector  # (q,) the delay of each past value; none in an ordinary run
    readers: IndexMatrix  # (q, 3) its place among the inputs, its variable, and its last record
    breaks: Vector  # rising times since the start, which no step passes; then zeros
    knots: Matrix  # (records, 3)
    records: Hypercube  # (records, k + 1, m, TERMS) see `past.py`


def new_run(
    function: int,
    context: int,
    coordinates: Coordinates,
    inputs: Floats,
    outputs: int,
    tape: ExtendedTape,
    most: int,
    stops: Floats,
    readers: Indices,
) -> Run:
    """The arrays of a run, with room for `most` tangent vectors."""
    m = len(coordinates.signs)
    sizes, shares, ceilings, units = np.ones((4, m))
    room = max(int(_NUMBERS / ((most + 1) * m * TERMS)), _FEWEST_RECORDS) if len(readers) else 0
    watched = np.append(coordinates.unknowns[:m], readers[:, INPUT])
    return Run(
        function, context, coordinates, inputs, np.empty(outputs), tape, np.zeros(len(inputs)),
        np.full((2, m), np.nan), np.ones(m), np.zeros(IS_FLOOD + 1), stops,
        sizes, shares, ceilings, np.outer([-np.inf, np.inf], np.ones(m)), units,
        np.zeros((most + 1, m)), np.zeros(most), np.empty((4, m)),
        np.zeros((7, m)), np.empty((m, m + 2)), np.empty(m, dtype=np.int64),
        np.empty((MOST_TARGETS, 3, m)), np.empty((2, m)), watched,
        np.empty((MOST_TARGETS, MOST_IN_A_NET, len(watched))),
        np.empty((MOST_TARGETS, len(watched))), np.zeros((MOST_TARGETS, 2), dtype=np.int64),
        np.zeros(len(readers)), readers, np.zeros(MOST_BREAKS), np.empty((room, 3)),
        np.empty((room, most + 1, m, TERMS)),
    )  # fmt: skip
