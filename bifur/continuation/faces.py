"""Invariant faces: sets of variables that can be present while all the others stay at zero."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np

from bifur.arrays import Flags, Floats, Indices
from bifur.continuation.callbacks import Callback, floats_at
from bifur.continuation.dynamics import Block
from bifur.continuation.field import JUST_ABOVE_ZERO, NUDGE, probes
from bifur.continuation.sampler import Sampler
from bifur.continuation.system import System
from bifur.continuation.walls import Walls, walls_on
from bifur.kernels import jacobian_spectrum, spectrum
from bifur.kernels.foreign import lapack_address
from bifur.kernels.samples import GROWTH, POINT
from bifur.kernels.spectrum import Blocks
from bifur.kernels.walls import WALL_SLACK
from bifur.tolerances import LOCATED

_PROBES = 12
# Elimination on a face costs this share of the eigenvalues of a block of its size.
_ELIMINATION_COST = 0.1


class Face(Sampler):
    """The equilibrium equations of the present variables. `outputs` are those at the probes, and
    `changes` says which of them a forcing changes.

    dynamics  within the face. It is a flow's where the forcing acts on absent variables only.
    """

    def __init__(
        self, faces: "Faces", present: tuple[int, ...], outputs: Floats, changes: Flags | None
    ) -> None:
        self.faces, self.system, self.present = faces, faces.system, present
        self.field, self._outputs = faces.system.field, outputs
        self.unknowns: Indices = np.array([*present, self.field.size])
        self.equations = self.field.equations(self.unknowns)
        self._absent, self._changes = self.equations.places < 0, changes
        self.feels_forcing = changes is not None and bool(changes[[*present]].any())
        self.dynamics = self.system.dynamics.within(self.feels_forcing)
        self.layers = self.system.lags.layers if self.system.lags else 1

    @property
    def is_defined(self) -> bool:
        g = self._outputs[:, : self.field.size]
        # x*log(x) has an infinite quotient at x = 0. Only its Jacobian is undefined.
        return math.isfinite(g[0].sum()) or bool(
            (np.isfinite(g) | (np.isinf(g) & self._absent[:-1])).all(axis=1).any()
        )

    @functools.cached_property
    def is_singular(self) -> bool:
        """Whether it has no Jacobian anywhere, as where a ratio of absent variables is 0/0."""
        code = (self.system.lags or self.field).code
        is_absent = np.pad(self._absent[:-1], (0, code.size - self.field.size))
        has_no_row = is_absent & (code.powers > 0)
        needed = np.append(np.ones(code.size, dtype=bool), ~has_no_row[code.rows])
        return not np.isfinite(self._outputs[:, needed]).all(axis=1).any()

    @functools.cached_property
    def walls(self) -> Walls | None:
        return walls_on(self.system, self.present)

    @functools.cached_property
    def _solid_walls(self) -> Walls | None:
        return self.walls and self.walls.solid()

    @functools.cached_property
    def groups(self) -> list[list[int]]:
        """The variables of each strongly connected part of the Jacobian's pattern on this face."""
        lags, n = self.system.lags, self.field.size
        code = lags.code if lags else self.field.code
        columns = lags.origins[code.columns] if lags else code.columns
        absent, powers = self._absent.tolist(), code.powers.tolist()
        seen = np.logical_or.reduce(self._outputs[:, code.size :]).tolist()
        reach = [1 << i for i in range(n)]  # sets, as the bits of an integer
        for i, j, is_seen in zip(code.rows.tolist(), columns.tolist(), seen, strict=True):
            is_possible = i < n and (not absent[i] or (powers[i] == 0 and absent[j]))
            if j < n and is_possible and (is_seen or code.has_corners):
                reach[i] |= 1 << j
        for k in range(n):
            reach = [own | reach[k] if own >> k & 1 else own for own in reach]
        groups: dict[int, list[int]] = {}
        for i, own in enumerate(reach):
            groups.setdefault(own, []).append(i)
        return list(groups.values())

    @functools.cached_property
    def work_per_point(self) -> float:
        return (
            sum(len(group) ** 3 for group in self.groups)
            + _ELIMINATION_COST * len(self.present) ** 3
        )

    @functools.cached_property
    def _plain_blocks(self) -> Blocks:
        n, ends = self.field.size, itertools.accumulate(map(len, self.groups))
        return Blocks(
            jacobian_spectrum.jacobian_routine.address, int(self.dynamics.carry_over),
            lapack_address("dgeev"),
            self.field.coordinates, np.array([i for group in self.groups for i in group]),
            np.array([0, *ends]), np.zeros((n, n + 2)), np.zeros(n * (3 * n + 40)),
            np.zeros(4, dtype=np.int32), self.new_sample(),
        )  # fmt: skip

    def is_forced(self, block: list[int]) -> bool:
        """Whether the forcing changes this block of the Jacobian."""
        if self._changes is None or (block[0] in self.present and not self.feels_forcing):
            return False
        code, n = self.field.code, self.field.size
        is_own = np.isin(code.rows, block) & np.isin(code.columns, block)
        is_own &= ~self._absent[code.rows] | (code.powers[code.rows] == 0)
        factors = [i for i in block if self._absent[i] and code.powers[i] == 1]
        return bool(self._changes[n:][is_own].any() or self._changes[factors].any())

    @functools.cached_property
    def _own_blocks(self) -> Sequence[Block]:
        """The blocks whose spectrum is not the Jacobian's."""
        ends = itertools.accumulate(map(len, self.groups))
        pairs = [(g, slice(end - len(g), end)) for g, end in zip(self.groups, ends, strict=True)]
        return self.system.dynamics.blocks(self, pairs)

    @functools.cached_property
    def _callback(self) -> Callback:
        blank = self.new_sample()

        def sample_at(address: int) -> Floats:
            return floats_at(address, blank.size).reshape(blank.shape)

        def fail(*addresses: int) -> None:
            sample_at(addresses[2])[GROWTH, -1] = math.nan

        def fill(*addresses: int) -> None:
            if not self.fill_spectrum(sample_at(addresses[2])):
                fail(*addresses)

        return Callback(fill, fail)

    @functools.cached_property
    def blocks(self) -> Blocks:
        """The blocks, for a kernel. Call `raise_pending` when it returns."""
        if not self._own_blocks:
            return self._plain_blocks
        routine, nearby = self._callback.address, self.new_sample()
        return dataclasses.replace(self._plain_blocks, routine=routine, nearby=nearby)

    def raise_pending(self) -> None:
        if self._own_blocks:
            self._callback.check()

    def holds_still(self, u: Floats) -> bool:
        """Whether a root of the frozen equations is one at every phase."""
        forcing = self.system.forcing
        if forcing is None or not self.feels_forcing:
            return True
        return not forcing.changes(u[None])[[*self.present]].any()

    def is_equilibrium_near(self, sample: Floats) -> bool:
        """Whether the sample can be moved onto an equilibrium, as it then is.

        A forcing that is off at this very value does not count.
        """
        if not (self.correct_at_value(sample) and self.holds_still(sample[POINT])):
            return False
        other = self.new_sample(sample[POINT])
        other[POINT, -1] += NUDGE * self.field.scale(sample[POINT])[-1]
        return not self.correct_at_value(other) or self.holds_still(other[POINT])

    @functools.cached_property
    def block_of(self) -> list[list[int]]:
        """For each slot of a sample, the variables whose block holds that eigenvalue."""
        return [group for group in self.groups for _ in group] * self.layers

    def admits(self, u: Floats) -> bool:
        walls = self._solid_walls
        return walls is not None and not min(walls.clearances(self.equations, u, u)) < -WALL_SLACK

    def fill_spectrum(self, sample: Floats) -> bool:
        is_defined = spectrum.fill_spectrum(self.equations, self._plain_blocks, sample)
        return is_defined and all(block.fill(sample) for block in self._own_blocks)

    def face_under(self, u: Floats) -> "Face":
        """The smallest face that holds u, but for rounding."""
        x, floor = u.tolist(), self.field.floor.tolist()
        left = [i for i in self.present if abs(x[i]) > LOCATED * floor[i]]
        return self if len(left) == len(self.present) else self.faces.holding(left)

    def has_vanished(self, points: Floats) -> bool:
        """Whether a present variable is zero at any of the points."""
        least = abs(points).min(axis=0, initial=math.inf).tolist()
        return any(not least[i] > LOCATED * self.field.floor[i] for i in self.present)

    def project(self, points: Floats) -> None:
        np.copyto(points, 0.0, where=self._absent)

    def widened(self, variables: Iterable[int]) -> "Face":
        return self.faces.holding([*self.present, *variables])


class Faces:
    """Finds faces as they are asked for, by evaluating the equations at generic points."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._probes = probes(_PROBES, system.sizes, system.signed, system.span)
        self._constants = system.field.constants.copy()  # a second parameter may move to 0 later
        self._undivided = np.flatnonzero(system.field.code.powers == 0).tolist()
        self._known: dict[tuple[int, ...], Face] = {}

    def holding(self, variables: Iterable[int]) -> Face:
        """The smallest face on which these variables are present."""
        present = tuple(sorted(set(variables)))
        if present not in self._known:
            kept, forcing = np.zeros(self._probes.shape[1]), self.system.forcing
            kept[[*present, -1]] = 1.0
            probes = self._probes * kept + 0.0
            moving, points = self.system.in_every_season(probes, self._constants)
            outputs = moving.outputs(points)
            fed = [i for i in self._undivided if i not in present]
            if fed:
                is_fed = np.logical_or.reduce(abs(outputs[:, fed]) > 0)
                if np.isnan(outputs[:, fed]).any():
                    is_fed |= self._is_fed_in_the_limit(present, kept)[fed]
                fed = [*itertools.compress(fed, is_fed)]
            if fed:
                self._known[present] = self.holding([*present, *fed])
            else:
                changes = forcing.changes(probes, self._constants) if forcing else None
                self._known[present] = Face(self, present, outputs, changes)
        return self._known[present]

    def _is_fed_in_the_limit(self, present: tuple[int, ...], kept: Floats) -> Flags:
        """Whether an inflow remains where an equation is 0/0, as births do beside a standard
        incidence. It must be the same from two directions."""
        limits = []
        for directions in self._probes, self._probes[::-1]:
            probes = np.where(kept, self._probes, JUST_ABOVE_ZERO * directions)
            moving, points = self.system.in_motion(probes, self._constants)
            limits.append(moving.outputs(points)[:, : self.system.field.size])
        is_fed = np.array((abs(limits[0] - limits[1]) < LOCATED * abs(limits[0])).all(axis=0))
        if present:
            is_fed[[*self.holding(()).present]] = True
        return is_fed

    def of_point(self, u: Floats) -> Face:
        return self.holding(np.flatnonzero(u[:-1]).tolist())

    def smallest(self, limit: int) -> tuple[list[Face], bool]:
        """Up to `limit` faces from the smallest up, then the whole space; and if that is all."""
        everything = range(self.system.field.size)
        found = [self.holding(())]
        seen = set(found)
        for face in found:
            for variable in everything:
                wider = face.widened([variable])
                if wider not in seen:
                    if len(found) == limit:
                        return list(dict.fromkeys([*found, self.holding(everything)])), False
                    seen.add(wider)
                    found.append(wider)
        return sorted(found, key=lambda face: (len(face.present), face.present)), True
