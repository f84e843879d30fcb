"""The paradox of enrichment

More food for the prey first lets the predator invade. Then it starts cycles, whose troughs come
ever nearer to zero.
"""

import bifur

d = bifur.diagram(bifur.load_model("rosenzweig-macarthur"), "K", (0.2, 8))
print(*d.regimes, sep="\n")
d.plot(["N", "period"], file="enrichment.png")
