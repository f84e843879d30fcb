"""Why a branch ends."""

from enum import StrEnum


class Stop(StrEnum):
    """Listed from the least to the most notable."""

    RANGE = "reached the end of the range"
    CLOSED = "closed on itself"
    JOINED = "met another branch"
    ORTHANT = "left the nonnegative orthant"
    BOUNDS = "reached a bound"
    UNBOUNDED = "grew without bound"
    PERIOD = "the period diverges"
    NEUTRAL = "a family of neutral cycles at one value"
    JUMP = "met a jump in the equations"
    UNDEFINED = "the equations or their Jacobian are undefined"
    UNSTABLE = "left where it is far from stable"
    TOO_SLOW = "the period grew too long to follow"
    BUDGET = "used up its share of the work"
    TOO_LONG = "reached max_points"
    STALLED = "no step converged"
    UNSOUND = "further points did not solve the equations"

    def __repr__(self) -> str:
        return repr(self.value)

    @property
    def failed(self) -> bool:
        """Whether the branch may go on beyond what was computed."""
        return self in (Stop.TOO_LONG, Stop.STALLED, Stop.UNSOUND)


REMEDIES = {
    Stop.JUMP: "",
    Stop.UNDEFINED: "",
    Stop.TOO_LONG: "Narrow the range, set bounds, or raise max_points.",
    Stop.STALLED: "Look for a singular point of the equations there.",
    Stop.UNSOUND: "This is a fault of the engine, or a singular point of the equations.",
}
