"""Basins

Each of two competitors harms the other more than itself. Who wins depends on the start, and the
orbits into the saddle divide the outcomes.
"""

import bifur

model = bifur.Model(
    {"x": "x*(1 - x - a*y)", "y": "r*y*(1 - y - b*x)"},
    {"a": 1.5, "b": 1.8, "r": 2},
    nonnegative=True,
    name="competition",
)
basins = bifur.basins(model, {"x": (0, 1.2), "y": (0, 1.2)})
for attractor, share in zip(basins.attractors, basins.fractions, strict=True):
    print(f"{attractor.name}: {share:.2f}")
basins.plot(file="competition.png")
