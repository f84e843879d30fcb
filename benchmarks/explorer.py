"""From a moved slider to the redrawn page: python benchmarks/explorer.py [SCREENSHOT.png]"""

import statistics
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent / "tests"))

from browsing import opened
from serving import Server

MODELS = ("switching", "herd", "response-2", "stage-structured", "crowley-martin")
MOVE = """const done = arguments[0], start = performance.now(), times = [];
const chart = document.getElementById("chart"), slider = document.querySelector("[type=range]");
chart.on("plotly_afterplot", () => times.length < 2 && requestAnimationFrame(() => {
  if (times.push(performance.now() - start) === 2) done(times);
}));
slider.stepUp();
slider.dispatchEvent(new Event("input"));"""

with (
    tempfile.TemporaryDirectory() as folder,
    Server(Path(folder)) as server,
    opened("chromium", folder) as page,
):
    page.get(server.url)
    page.rests()
    for model in MODELS:
        page.choose("catalogue", model)
        page.rests(model)
        quick, whole = zip(*(page.execute_async_script(MOVE) for _ in range(9)), strict=True)
        print(
            f"{model}: equilibria {statistics.median(quick):.0f} ms (at most {max(quick):.0f}), "
            f"cycles {statistics.median(whole):.0f} ms"
        )
    if sys.argv[1:]:
        page.enter("value-R", "3\t")
        page.choose("show", "Y")
        page.enter("claim", "invasion: (d1 + alpha)/K\n")
        page.shows("comparison", "agrees")
        page.enter("at", "0.5\n")
        page.shows("outcome", "tends to")
        page.shows("shares", "lead")
        page.set_window_size(1366, 1400)
        page.execute_async_script("scrollTo(0, 0); setTimeout(arguments[0], 1000)")
        page.save_screenshot(sys.argv[1])
