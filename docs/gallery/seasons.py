"""Seasons

With stronger seasons in transmission, measles epidemics come every second year, and not every year.
"""

import bifur

model = bifur.load_model("seasonal-seir").with_parameters({"b1": 0.2})
run = bifur.simulate(model, {"S": 0.065, "E": 2e-4, "I": 1e-4}, until=20)
print(run.attractor.name)
run.plot(["I", "beta"], file="biennial.png")
