"""The kinds of solution and of special point. Users get plain text, and mypy checks it."""

from typing import Any, Literal, get_args

SolutionKind = Literal["equilibrium", "cycle", "torus", "chaos", "heteroclinic-cycle"]
PointKind = Literal[
    "transcritical", "pitchfork", "branch-point", "saddle-node", "hopf",
    "cycle-fold", "period-doubling", "torus", "cycle-branch-point", "homoclinic", "heteroclinic",
]  # fmt: skip
PlanePointKind = Literal[
    "cusp", "bogdanov-takens", "generalized-hopf", "zero-hopf", "double-hopf",
    "double-transcritical", "saddle-node-transcritical", "neutral-saddle", "saddle-node-loop",
]  # fmt: skip


def known_kind(text: object, kinds: Any) -> Any:
    """For text from a file."""
    if text not in get_args(kinds):
        raise ValueError(f"it has the unknown kind {text!r}")
    return str(text)
