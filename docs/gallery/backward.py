"""A backward bifurcation

Treatment that saturates lets a disease persist below R0 = 1, which here is at beta = 3. Between the
two points, the outcome depends on the start.
"""

import bifur

model = bifur.Model(
    {"I": "beta*I*(1 - I) - I - c*I/(1 + b*I)"}, {"beta": 2, "c": 2, "b": 10}, nonnegative=True
)
d = bifur.diagram(model, "beta", (1.5, 4))
print(*d.points, sep="\n")
d.plot(file="backward.png")
