"""A map

A host and its parasitoid have one generation a year. With more room for the host, the steady state
gives way to oscillations that never repeat exactly.
"""

import bifur

d = bifur.diagram(bifur.load_model("host-parasitoid"), "K", (2, 22))
print(*d.points[:2], sep="\n")
d.plot("H", file="parasitoid.png")
