"""Finding and locating the events on a traced curve.

The stepping kernel leaves at most one zero of each eigenvalue's real part in a step, so every
event shows as a change of sign between samples. The real part itself is the test function: a
neutral saddle, which fools tests built from determinants, does not show at all.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bifur.arrays import Floats
from bifur.continuation.bracketing import bracketed_root
from bifur.continuation.equilibria.curve import Curve, Event, Sign, mark_critical
from bifur.continuation.faces import Face
from bifur.kernels.segments import SAME_POINT
from bifur.kernels.workspace import IMAGINARY, NOISE, POINT, REAL, TANGENT

# Around a degenerate crossing, rounding blurs the curves over about this scaled length.
DEGENERATE_RADIUS = 2e-4
# The scaled dp/ds below which a curve has no direction in the parameter.
_LEVEL = 1e-11
# Rounding splits a double real eigenvalue into a complex pair of about this many noises.
_REAL_PAIR = 1e5


@dataclass
class _Zero:
    """Real parts that vanish at one place: at `position` = index of the step + s."""

    position: float
    sample: Floats
    slots: list[int]
    is_jump: bool = False


def detect(curve: Curve, crossings: list[int], leaps: list[int]) -> None:
    """Fill the curve's events, and add a sample for each.

    `crossings` are the samples at which it meets another curve, and `leaps` the steps that pass
    a corner or a degenerate crossing.
    """
    _Detector(curve, crossings, leaps).run()


class _Detector:
    def __init__(self, curve: Curve, crossings: list[int], leaps: list[int]) -> None:
        self.curve, self.face, self.samples = curve, curve.face, curve.samples
        self.crossings, self.leaps = crossings, leaps
        self.zeros = [_Zero(index, self.samples[index], []) for index in crossings]
        self.found: list[tuple[float, Event]] = []

    def run(self) -> None:
        real, noise = self.samples[:, REAL, :-1], self.samples[:, NOISE, :-1]
        signs = np.sign(real) * (np.abs(real) > noise)
        for slot in np.flatnonzero((signs != signs[0]).any(axis=0)).tolist():
            self._watch(slot, signs[:, slot])
        turns = self._turns()
        for zero in self.zeros:
            self.found += [(zero.position, event) for event in self._explain(zero, turns)]
        for first, last in turns:
            self._add_fold(first, last)
        self.found.sort(key=lambda entry: entry[0])
        for _, event in self.found:
            self._round_to_zero(event.point)
        self.curve.events = [event for _, event in self.found]
        self.curve.samples = self._with_events()

    def _round_to_zero(self, u: Floats) -> None:
        """A point at 0 in theory is otherwise printed as 1e-40."""
        is_tiny = np.abs(u) < 1e-14 * self.face.field.floor[:-1]
        is_tiny[:-1] &= self.face.field.code.powers == 0
        u[is_tiny] = 0.0

    def _watch(self, slot: int, signs: Floats) -> None:
        signed = np.flatnonzero(signs)
        gaps = np.flatnonzero((np.diff(signed) > 1) | (np.diff(signs[signed]) != 0))
        for first, last in zip(signed[gaps].tolist(), signed[gaps + 1].tolist(), strict=True):
            changes = signs[first] != signs[last]
            crossing = next((k for k in self.crossings if first < k < last), None)
            if crossing is not None:
                self._record(_Zero(crossing, self.samples[crossing], [slot]))
            elif changes:
                self._locate(slot, _step_of_change(self.samples[:, REAL, slot], first, last))
            elif self._length(first + 1, last - 1) < 1e-2:
                middle = (first + last) // 2
                self.found.append((middle, Event(Sign.TOUCH, self.samples[middle], self.face)))
        for end, inner in (0, signed[0]), (len(signs) - 1, signed[-1]):
            sample = self.samples[end]
            if abs(end - inner) == 1 and self.face.system.is_at_edge(sample[POINT]):
                self._record(_Zero(end, sample, [slot]))

    def _length(self, first: int, last: int) -> float:
        return self.face.field.distance(self.samples[first, POINT], self.samples[last, POINT])

    def _record(self, new: _Zero) -> None:
        for zero in self.zeros:
            near = (
                self.face.field.distance(zero.sample[POINT], new.sample[POINT]) < 0.1 * SAME_POINT
            )
            if near and abs(zero.position - new.position) <= 1:
                zero.slots += [slot for slot in new.slots if slot not in zero.slots]
                return
        self.zeros.append(new)

    def _locate(self, slot: int, step: int) -> None:
        a, b = self.samples[step], self.samples[step + 1]
        ends = max(abs(a[REAL, slot]), abs(b[REAL, slot]))
        for zero in self.zeros:  # the second of a pair needs no search
            if step <= zero.position <= step + 1 and abs(zero.sample[REAL, slot]) < 1e-11 * ends:
                zero.slots.append(slot)
                return

        def real_part(sample: Floats) -> float:
            return float(sample[REAL, slot]) if self.face.fill_spectrum(sample) else np.nan

        if step in self.leaps and self.face.field.code.has_corners:
            self._record(_Zero(*self._corner(step), [slot], is_jump=True))
            return
        if step in self.leaps or self._is_singular(slot, a, b):
            s, sample = self._root_by_cubics(real_part, a, b)
        else:
            s, sample = self._root(real_part, a, b)
        is_jump = not abs(real_part(sample)) <= max(1e-2 * ends, sample[NOISE, slot])
        self._record(_Zero(step + s, b if is_jump else sample, [slot], is_jump))

    def _corner(self, step: int) -> tuple[int, Floats]:
        """The end of a leap that it was taken from: the steps before a corner are the shortest."""
        before = self._length(max(step - 1, 0), step)
        after = self._length(step + 1, min(step + 2, len(self.samples) - 1))
        index = step if before < after else step + 1
        return index, self.samples[index]

    def _is_singular(self, slot: int, a: Floats, b: Floats) -> bool:
        """Whether a real eigenvalue within the face crosses with no fold to explain it."""
        is_real = a[IMAGINARY, slot] == 0 or b[IMAGINARY, slot] == 0
        is_real |= abs(a[IMAGINARY, slot]) < _REAL_PAIR * a[NOISE, slot]
        goes_on = a[TANGENT, -1] * b[TANGENT, -1] > 0
        return bool(is_real and goes_on and self._is_within(slot))

    def _is_within(self, slot: int) -> bool:
        return self.face.block_of(slot)[0] in self.face.present

    def _root(self, test: Callable[[Floats], float], a: Floats, b: Floats) -> tuple[float, Floats]:
        def sample_at(s: float) -> Floats:
            return a.copy() if s == 0 else b.copy() if s == 1 else self.face.between(a, b, s)

        s = bracketed_root(lambda s: test(sample_at(s)))
        return s, sample_at(s)

    def _root_by_cubics(
        self, test: Callable[[Floats], float], a: Floats, b: Floats
    ) -> tuple[float, Floats]:
        """Newton's method fails at the point itself, so close in on it from both sides."""

        def root_on_cubic(a: Floats, b: Floats) -> float:
            return bracketed_root(lambda s: test(self.face.interpolate(a, b, s)))

        first = s = root_on_cubic(a, b)
        while self.face.field.distance(a[POINT], b[POINT]) > 2e-3:
            a, b = (self.face.between(a, b, s + side) for side in (-0.1, 0.1))
            s = root_on_cubic(a, b)
        return first, self.face.interpolate(a, b, s)

    def _turns(self) -> list[tuple[int, int]]:
        """Pairs of samples between which the parameter turns back, other than at a crossing."""
        points, floor = self.samples[:, POINT, -1], self.face.field.floor
        slopes = self.samples[:, TANGENT, -1] / np.minimum(np.abs(points) + floor[-2], floor[-1])
        slopes[self.crossings] = 0.0
        signed = np.flatnonzero(np.abs(slopes) > _LEVEL)
        gaps = np.flatnonzero(np.diff(np.sign(slopes[signed])))
        pairs = zip(signed[gaps].tolist(), signed[gaps + 1].tolist(), strict=True)
        return [(a, b) for a, b in pairs if not any(a < k < b for k in self.crossings)]

    def _explain(self, zero: _Zero, turns: list[tuple[int, int]]) -> Iterator[Event]:
        """The events at one zero. A turn that it accounts for is taken off the list."""
        sample, face = zero.sample, self.face
        turn = next(((a, b) for a, b in turns if a <= zero.position <= b), None)
        frequencies = {slot: abs(sample[IMAGINARY, slot]) for slot in zero.slots}
        pairs = [k for k, omega in frequencies.items() if omega > _REAL_PAIR * sample[NOISE, k]]
        real = [slot for slot in zero.slots if slot not in pairs]
        within = [slot for slot in real if self._is_within(slot)]
        if turn and (within or zero.is_jump):
            turns.remove(turn)
        if zero.is_jump:
            yield Event(Sign.JUMP, sample, face, radius=DEGENERATE_RADIUS)
            return
        mark_critical(sample, zero.slots)
        while pairs:
            omega = frequencies[pairs[0]]
            equal = [slot for slot in pairs if abs(frequencies[slot] - omega) < 1e-7 * omega]
            pairs = [slot for slot in pairs if slot not in equal]
            yield Event(Sign.HOPF, sample, self._involved(equal), max(len(equal) // 2, 1), omega)
        is_located = zero.position in self.crossings
        is_level = abs(sample[TANGENT, -1]) < 1e-6 * face.field.scale(sample[POINT])[-1]
        if is_located or len(real) > 1 or (real and not (within and (turn or is_level))):
            is_blurred = len(within) > 1 or (bool(within) and not is_located)
            radius = DEGENERATE_RADIUS if is_blurred else SAME_POINT
            yield Event(Sign.CROSSING, sample, self._involved(real), max(len(real), 1), 0.0, radius)
        elif real:
            yield Event(Sign.FOLD, sample, face)

    def _involved(self, slots: list[int]) -> Face:
        return self.face.widened(i for slot in slots for i in self.face.block_of(slot))

    def _add_fold(self, first: int, last: int) -> None:
        """A turn at which no eigenvalue changes side, as where a saddle meets a centre."""
        step = _step_of_change(self.samples[:, TANGENT, -1], first, last)
        a, b = self.samples[step], self.samples[step + 1]
        if step in self.leaps:
            sign = Sign.JUMP if self.face.field.code.has_corners else Sign.CROSSING
            index, sample = self._corner(step)
            self.found.append((index, Event(sign, sample, self.face, radius=DEGENERATE_RADIUS)))
            return
        s, sample = self._root(lambda sample: float(sample[TANGENT, -1]), a, b)
        if self.face.fill_spectrum(sample):
            mark_critical(sample)
            self.found.append((step + s, Event(Sign.FOLD, sample, self.face)))

    def _with_events(self) -> Floats:
        """The samples with the events' among them, and a plain one between any two of those."""
        distance = self.face.field.distance
        pieces: list[Floats] = []
        start, previous = 0, None
        for position, event in self.found:
            index = round(position)
            replaces = distance(self.samples[index, POINT], event.point) < 1e-10
            end = index if replaces else int(position) + 1
            if previous is not None and end <= start:
                if distance(previous[POINT], event.point) < 1e-10:
                    continue
                middle = self.face.between(previous, event.sample, 0.5)
                if event.sign is not Sign.JUMP and self.face.fill_spectrum(middle):
                    pieces.append(middle[None])
            pieces += [self.samples[start:end], event.sample[None]]
            start, previous = max(start, end + replaces), event.sample
        return np.concatenate([*pieces, self.samples[start:]])


def _step_of_change(values: Floats, first: int, last: int) -> int:
    return first + int(np.argmax(values[first + 1 : last + 1] * np.sign(values[first]) <= 0))
