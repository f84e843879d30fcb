"""An Allee collapse

The prey cannot grow below the density A. As the predator's death rate falls, the cycle swells until
it touches that threshold. Then both species die out.
"""

import bifur

model = bifur.Model(
    {"N": "N*(N - A)*(1 - N) - N*P", "P": "P*(N - m)"}, {"A": 0.2, "m": 0.7}, nonnegative=True
)
d = bifur.diagram(model, "m", (0.4, 1.1))
print(*d.points, sep="\n")
d.plot("N", file="allee.png")
