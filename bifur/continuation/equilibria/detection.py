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
from bifur.kernels.samples import FREQUENCY, GROWTH, NOISE, POINT, TANGENT, in_slot, in_slots
from bifur.kernels.segments import SAME_POINT
from bifur.kernels.sign_changes import find_gaps
from bifur.tolerances import HALF_THE_DIGITS, NEWTON, ROUNDING

# Around a degenerate crossing, rounding blurs the curves over about this scaled length.
DEGENERATE_RADIUS = 2e-4
# In noises: how far rounding blurs a multiple eigenvalue. It may split a real one into a pair.
BLUR = 1e5
# A growth rate that stays at zero for a longer stretch is degenerate, and does not merely touch.
LONGEST_TOUCH = 1e-2
# Of a growth rate at a step's ends: with more left where it changes sign, it jumps.
_LEAST_JUMP = 1e-2
# Over this length a cubic is good to the fourth power, 1e-11; each round keeps this share of s.
_CUBIC_IS_EXACT, _CLOSING_IN = 2e-3, 0.1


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
        turns = []
        for slot, first, last, changes in self._gaps():
            if slot >= 0:
                self._watch(slot, first, last, changes)
            elif changes and not any(first < k < last for k in self.crossings):
                turns.append((first, last))
        for zero in self.zeros:
            self.found += [(zero.position, event) for event in self._explain(zero, turns)]
        for first, last in turns:
            self._add_fold(first, last)
        self.found.sort(key=lambda entry: entry[0])
        for _, event in self.found:
            self._round_to_zero(event.point)
        self.curve.events = [event for _, event in self.found]
        if self.found:
            self.curve.samples = self._with_events()

    def _gaps(self) -> list[list[int]]:
        count, width = len(self.samples), len(self.face.block_of) + 1
        is_crossing, gaps = np.zeros(count, bool), np.empty(((count + 1) * width, 4), np.int64)
        for index in self.crossings:
            is_crossing[index] = True
        return gaps[: find_gaps(self.face.equations, self.samples, is_crossing, gaps)].tolist()

    def _round_to_zero(self, u: Floats) -> None:
        """Remove rounding about zero, or a point at 0 is printed as 1e-40."""
        field = self.face.field
        for i, (x, floor) in enumerate(zip(u.tolist(), field.floor.tolist(), strict=False)):
            if abs(x) < ROUNDING * floor and (i == field.size or not field.code.powers[i]):
                u[i] = 0.0

    def _watch(self, slot: int, first: int, last: int, changes: int) -> None:
        """Examine a stretch in which a growth rate changes its sign, or has none."""
        if first < 0 or last == len(self.samples):
            end = 0 if first < 0 else last - 1
            if last - first == 2 and self.face.system.is_at_edge(self.samples[end, POINT]):
                self._record(_Zero(end, self.samples[end], [slot]))
        elif (crossing := next((k for k in self.crossings if first < k < last), None)) is not None:
            self._record(_Zero(crossing, self.samples[crossing], [slot]))
        elif changes:
            self._locate(
                slot, _step_of_change(in_slots(self.samples, GROWTH)[:, slot], first, last)
            )
        elif self._length(first + 1, last - 1) < LONGEST_TOUCH:
            middle = (first + last) // 2
            self.found.append((middle, Event(Sign.TOUCH, self.samples[middle], self.face)))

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
        ends = max(abs(in_slot(a, GROWTH, slot)), abs(in_slot(b, GROWTH, slot)))
        for zero in self.zeros:  # the second of a pair needs no search
            if (
                step <= zero.position <= step + 1
                and abs(in_slot(zero.sample, GROWTH, slot)) < NEWTON * ends
            ):
                zero.slots.append(slot)
                return

        def real_part(sample: Floats) -> float:
            return in_slot(sample, GROWTH, slot) if self.face.fill_spectrum(sample) else np.nan

        if step in self.leaps and self.face.field.code.has_corners:
            self._record(_Zero(*self._corner(step), [slot], is_jump=True))
            return
        if step in self.leaps or self._is_singular(slot, a, b):
            s, sample = self._root_by_cubics(real_part, a, b)
        else:
            s, sample = self._root(real_part, a, b)
        is_jump = not abs(real_part(sample)) <= max(
            _LEAST_JUMP * ends, in_slot(sample, NOISE, slot)
        )
        self._record(_Zero(step + s, b if is_jump else sample, [slot], is_jump))

    def _corner(self, step: int) -> tuple[int, Floats]:
        """The end of a leap that it was taken from: the steps before a corner are the shortest."""
        before = self._length(max(step - 1, 0), step)
        after = self._length(step + 1, min(step + 2, len(self.samples) - 1))
        index = step if before < after else step + 1
        return index, self.samples[index]

    def _is_singular(self, slot: int, a: Floats, b: Floats) -> bool:
        """Whether a real eigenvalue within the face crosses with no fold to explain it."""
        is_real = in_slot(a, FREQUENCY, slot) == 0 or in_slot(b, FREQUENCY, slot) == 0
        is_real |= abs(in_slot(a, FREQUENCY, slot)) < BLUR * in_slot(a, NOISE, slot)
        goes_on = a[TANGENT, -1] * b[TANGENT, -1] > 0
        return bool(is_real and goes_on and self._is_within(slot))

    def _is_within(self, slot: int) -> bool:
        return self.face.block_of[slot][0] in self.face.present

    def _root(self, test: Callable[[Floats], float], a: Floats, b: Floats) -> tuple[float, Floats]:
        def sample_at(s: float) -> Floats:
            return a.copy() if s == 0 else b.copy() if s == 1 else self.face.between(a, b, s)

        s = bracketed_root(lambda s: test(sample_at(s)))
        return s, sample_at(s)

    def _root_by_cubics(
        self, test: Callable[[Floats], float], a: Floats, b: Floats
    ) -> tuple[float, Floats]:
        """Close in on a zero from both sides, since Newton's method fails at the point itself."""

        def root_on_cubic(a: Floats, b: Floats) -> float:
            return bracketed_root(lambda s: test(self.face.interpolate(a, b, s)))

        first = s = root_on_cubic(a, b)
        while self.face.field.distance(a[POINT], b[POINT]) > _CUBIC_IS_EXACT:
            a, b = (self.face.between(a, b, s + side) for side in (-_CLOSING_IN, _CLOSING_IN))
            s = root_on_cubic(a, b)
        return first, self.face.interpolate(a, b, s)

    def _explain(self, zero: _Zero, turns: list[tuple[int, int]]) -> Iterator[Event]:
        """The events at one zero. A turn that it accounts for is taken off the list."""
        sample, face = zero.sample, self.face
        turn = next(((a, b) for a, b in turns if a <= zero.position <= b), None)
        frequencies = {slot: abs(in_slot(sample, FREQUENCY, slot)) for slot in zero.slots}
        pairs = [k for k, omega in frequencies.items() if omega > BLUR * in_slot(sample, NOISE, k)]
        real = [slot for slot in zero.slots if slot not in pairs]
        within = [slot for slot in real if self._is_within(slot)]
        if turn and (within or zero.is_jump):
            turns.remove(turn)
        if zero.is_jump:
            if zero.position % 1 == 0:  # it is at the corner, and so belongs to both sides
                mark_critical(sample, zero.slots)
            yield Event(Sign.JUMP, sample, face, radius=DEGENERATE_RADIUS)
            return
        mark_critical(sample, zero.slots)
        while pairs:
            omega = frequencies[pairs[0]]
            equal = [
                slot for slot in pairs if abs(frequencies[slot] - omega) < HALF_THE_DIGITS * omega
            ]
            pairs = [slot for slot in pairs if slot not in equal]
            # Multipliers at -1 are real, and so have no conjugates among them.
            value = complex(face.dynamics.eigenvalue_of_change(0.0, omega))
            is_flip = face.dynamics.oscillation(value)[0] == "period-doubling"
            count = len(equal) if is_flip else max(len(equal) // 2, 1)
            yield Event(Sign.HOPF, sample, self._involved(equal), count, omega)
        is_located = zero.position in self.crossings
        # With a zero eigenvalue, that is a fold even where no turn was sampled.
        is_level = abs(sample[TANGENT, -1]) < HALF_THE_DIGITS * face.field.scale(sample[POINT])[-1]
        if is_located or len(real) > 1 or (real and not (within and (turn or is_level))):
            is_blurred = len(within) > 1 or (bool(within) and not is_located)
            radius = DEGENERATE_RADIUS if is_blurred else SAME_POINT
            yield Event(Sign.CROSSING, sample, self._involved(real), max(len(real), 1), 0.0, radius)
        elif real:
            yield Event(Sign.FOLD, sample, face)

    def _involved(self, slots: list[int]) -> Face:
        return self.face.widened(i for slot in slots for i in self.face.block_of[slot])

    def _add_fold(self, first: int, last: int) -> None:
        """Add a turn at which no eigenvalue changes side, as where a saddle meets a centre."""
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
            replaces = distance(self.samples[index, POINT], event.point) < NEWTON
            end = index if replaces else int(position) + 1
            if previous is not None and end <= start:
                if distance(previous[POINT], event.point) < NEWTON:
                    continue
                middle = self.face.between(previous, event.sample, 0.5)
                if event.sign is not Sign.JUMP and self.face.fill_spectrum(middle):
                    pieces.append(middle[None])
            pieces += [self.samples[start:end], event.sample[None]]
            start, previous = max(start, end + 1 if replaces else end), event.sample
        return np.concatenate([*pieces, self.samples[start:]])


def _step_of_change(values: Floats, first: int, last: int) -> int:
    if last == first + 1:
        return first
    return first + int(np.argmax(values[first + 1 : last + 1] * np.sign(values[first]) <= 0))
