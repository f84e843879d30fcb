"""A plane

Two parameters of the spruce budworm model. Between the two curves, a low density and an outbreak
are both stable. The curves meet in a cusp.
"""

import bifur

model = bifur.Model({"u": "r*u*(1 - u/q) - u^2/(1 + u^2)"}, {"r": 0.5, "q": 10}, nonnegative=True)
plane = bifur.plane(model, {"q": (3, 25), "r": (0.1, 0.8)})
print(*plane.points)
plane.plot(file="cusp.png")
