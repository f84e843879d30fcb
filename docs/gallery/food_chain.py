"""Chaos in a food chain

In Hastings and Powell's chain of three species, a cycle doubles its period again and again. Each
dot is a peak of the top predator. A positive exponent means chaos.
"""

import bifur

d = bifur.diagram(bifur.load_model("food-chain"), "b1", (2, 3.4))
print([attractor.kind for attractor in d.attractors(3.0)])
d.plot(["z", "exponent"], file="food-chain.png")
