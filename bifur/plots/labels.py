"""Labels that keep clear of each other, of the markers and of the curves."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from bifur.arrays import Floats

# More would bury the curves.
MAX_LABELS = 60
_FONT_SIZE = 8.0
_MARKER_RADIUS = 4.0  # all lengths are in points
# Where a label may stand: how far from its anchor, and in which direction, the best first.
_GAPS = (4.0, 11.0, 20.0, 32.0, 46.0)
_ANGLES = np.radians([45, 135, 90, 315, 225, 270, 0, 180, 20, 160, 68, 112, 340, 200])
# In points of gap. A label moves a step or two outwards to keep off a curve.
_COST_OF_COVERING = 25


class Labels(Artist):
    """An artist that draws nothing, but places the labels anew before each drawing."""

    zorder = -1

    def __init__(
        self, axes: Axes, texts: Sequence[str], anchors: Floats, curves: list[Floats]
    ) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._host, self._anchors, self._curves = axes, anchors, curves
        line = {"arrowstyle": "-", "linewidth": 0.5, "color": "0.35", "shrinkA": 0, "shrinkB": 3}
        self._notes = [
            axes.annotate(
                text, (x, y), (0, 10), textcoords="offset points", ha="center", va="center",
                fontsize=_FONT_SIZE, arrowprops=line, in_layout=False, parse_math=False, zorder=6,
            )
            for text, (x, y) in zip(texts, anchors, strict=True)
        ]  # fmt: skip
        axes.add_artist(self)
        self.place()

    def draw(self, renderer: Any) -> None:
        self.place()

    def place(self) -> None:
        to_points = 72 / self._host.figure.dpi
        frame = self._host.bbox.get_points() * to_points
        anchors = self._host.transData.transform(self._anchors) * to_points
        ink = [_dotted(self._host.transData.transform(c) * to_points, frame) for c in self._curves]
        dots = np.vstack([np.empty((0, 2)), *ink])
        centres, halves = anchors, np.full_like(anchors, _MARKER_RADIUS)
        for note, anchor in zip(self._notes, anchors, strict=True):
            half = _FONT_SIZE * np.array([0.36 * len(note.get_text()) + 0.1, 0.62])
            offsets, gaps = _candidates(half)
            places = anchor + offsets
            clashes = (np.abs(places[:, None] - centres) < half + halves).all(axis=2).any(axis=1)
            clashes |= ((places - half < frame[0]) | (places + half > frame[1])).any(axis=1)
            near = dots[(np.abs(dots - anchor) < np.abs(offsets).max(axis=0) + half).all(axis=1)]
            covered = (np.abs(places[:, None] - near) < half).all(axis=2).sum(axis=1)
            costs = gaps + np.where(covered, _COST_OF_COVERING + covered, 0)
            best = np.lexsort((costs, clashes))[0]  # the cheapest without a clash, if there is one
            note.set_visible(not clashes[best])
            note.xyann = tuple(offsets[best])
            assert note.arrow_patch is not None
            note.arrow_patch.set_visible(bool(gaps[best] > _GAPS[0]))
            centres, halves = np.vstack([centres, places[best]]), np.vstack([halves, half])


def _candidates(half: Floats) -> tuple[Floats, Floats]:
    """Offsets of a box of this half size all round its anchor, and the gap that each leaves."""
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    square = directions / np.abs(directions).max(axis=1, keepdims=True)
    offsets = np.vstack([square * (half + 0.5) + gap * square for gap in _GAPS])
    return offsets, np.repeat(_GAPS, len(_ANGLES))


def _dotted(curve: Floats, frame: Floats) -> Floats:
    """Dots three points apart along a polyline."""
    curve = np.clip(curve[np.isfinite(curve).all(axis=1)], frame[0] - 9, frame[1] + 9)
    if len(curve) < 2:
        return curve
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(curve, axis=0).T))])
    places = np.arange(0, along[-1], 3.0)
    return np.column_stack([np.interp(places, along, column) for column in curve.T])
