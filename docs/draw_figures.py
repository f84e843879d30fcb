"""Redraw the figures of these pages: python docs/draw_figures.py"""

import contextlib
import re
from pathlib import Path

DOCS = Path(__file__).resolve().parent

readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
with contextlib.chdir(DOCS / "figures"):
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1])  # noqa: S102
