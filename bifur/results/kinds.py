"""The kinds of solution and of special point. Users get plain text, and mypy checks it."""

from typing import Any, Literal, get_args

DynamicsKind = Literal["flow", "forced", "map", "delay"]
# Those whose cycles have a period of their own, and so a trivial multiplier.
SELF_TIMED = ("flow", "delay")
SolutionKind = Literal["equilibrium", "cycle", "torus", "chaos", "heteroclinic-cycle"]
PointKind = Literal[
    "transcritical", "pitchfork", "branch-point", "saddle-node", "hopf", "neimark-sacker",
    "cycle-fold", "period-doubling", "torus", "cycle-branch-point", "homoclinic", "heteroclinic",
]  # fmt: skip
# Where a complex pair of multipliers crosses the unit circle.
PAIR_KINDS = ("torus", "neimark-sacker")
PlanePointKind = Literal[
    "cusp", "bogdanov-takens", "generalized-hopf", "zero-hopf", "double-hopf",
    "double-transcritical", "saddle-node-transcritical", "neutral-saddle", "saddle-node-loop",
    "resonance-1:1", "resonance-1:2", "resonance-1:3", "resonance-1:4", "generalized-flip",
    "chenciner", "fold-flip", "fold-neimark-sacker", "flip-neimark-sacker", "double-neimark-sacker",
    "double-flip",
]  # fmt: skip


def known_kind(text: object, kinds: Any) -> Any:
    """The kind that this text from a file names."""
    if text not in get_args(kinds):
        raise ValueError(f"it has the unknown kind {text!r}")
    return str(text)
