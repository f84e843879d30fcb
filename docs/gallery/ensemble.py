"""An ensemble

The predator's efficiency and death rate are uncertain. How well are the two thresholds known?
"""

import bifur

model = bifur.load_model("rosenzweig-macarthur")
ranges = {"e": (0.5, 0.7), "m": (0.25, 0.35)}
ensemble = bifur.ensemble(model, "K", (0.2, 8), ranges=ranges, count=64)
for name, values in ensemble.thresholds.items():
    print(f"{name}: {values.min():.2f} to {values.max():.2f}")
ensemble.plot(file="ensemble.png")
