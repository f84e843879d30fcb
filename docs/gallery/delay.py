"""A delay

Mackey and Glass's blood cells take the time tau to mature. One equation is then enough for cycles,
doublings and chaos.
"""

import bifur

model = bifur.Model(
    {"x": "b*delay(x/(1 + x^10), tau) - g*x"}, {"b": 0.2, "g": 0.1, "tau": 17}, nonnegative=True
)
d = bifur.diagram(model, "tau", (2, 18))
for point in d.points[:3]:
    print(f"{point.kind} at {point.value:.4f}")
d.plot(file="mackey-glass.png")
