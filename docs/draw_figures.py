"""Redraw the figures of these pages: python docs/draw_figures.py"""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

import bifur
from bifur.model.toml_file import TomlFile
from bifur.scenarios.reader import read_scenario

DOCS = Path(__file__).resolve().parent

# These pages show the figures that their own examples draw.
for page in "../README", "connections", "basins", "forcing", "maps", "delays":
    text, scope = (DOCS / f"{page}.md").read_text(encoding="utf-8"), {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
            exec(code, scope)  # noqa: S102
        for name in re.findall(r"figures/([\w-]+\.png)", text):
            shutil.copy(name, DOCS / "figures")

for name, model, changes, parameter, span, show in [
    ("switching", "switching", {}, "d2", (0.02, 2), "Y"),
    ("herd", "herd", {}, "w6", (0.01, 0.5), "s"),
    ("responses", "response-2", {"lambda": 0.008}, "alpha", (0.05, 1), "S"),
    ("crowley-martin", "crowley-martin", {}, "lambda", (0.01, 6), "Y"),
    ("stage-structured", "stage-structured", {}, "w8", (0.1, 0.4), "Y2"),
    ("food-chain", "food-chain", {}, "b1", (2, 3.4), ["z", "exponent"]),
]:
    diagram = bifur.diagram(bifur.load_model(model).with_parameters(changes), parameter, span)
    diagram.plot(show, file=Path(__file__).parent / f"figures/{name}.png")

jobs = read_scenario(TomlFile(DOCS.parent / "scenarios/responses.toml"), {})
job = next(job for job in jobs if hasattr(job, "ranges") and job.model.name == "response-2")
plane = bifur.plane(job.model, job.ranges, names=job.names)
plane.plot(file=DOCS / "figures/plane.png", comparison=bifur.compare(plane, job.claims))
