"""Bring the manual up to date with the product: python docs/refresh.py [PAGE ...]

This builds the gallery from its scripts, runs each page's Python examples, writes what they print
into the text block after each, and keeps the figures that the page shows. Then it writes the
tutorial as a notebook, and draws the figures that no example does. It needs the `docs` extra.
"""

import ast
import contextlib
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib
import nbclient
import nbformat

import bifur
from bifur.dynamics import table_of_studies
from bifur.model.toml_file import TomlFile
from bifur.scenarios.reader import read_scenario

DOCS = Path(__file__).resolve().parent
GALLERY = (
    "backward", "enrichment", "food_chain", "allee", "plane", "basins", "seasons", "generations",
    "delay", "ensemble",
)  # fmt: skip
# A named file, or an example with any output.
BLOCK = re.compile(
    r"```(?:toml|text)\n(?P<file># (?P<name>\S+\.\w+)\n.*?)```"
    r"|```python\n(?P<code>.*?)```(?P<output>\n\n```text\n(?!# ).*?```)?",
    re.DOTALL,
)


def write_gallery():
    parts = ["# Gallery", "Each script is in `docs/gallery/`, and runs as it stands."]
    for name in GALLERY:
        script = (DOCS / f"gallery/{name}.py").read_text(encoding="utf-8")
        title, about = ast.get_docstring(ast.parse(script)).split("\n\n")
        code, figure = script.split('"""\n\n')[1], re.search(r'file="(.*?)"', script)[1]
        parts += [f"## {title}", about, f"```python\n{code}```", "```text\n```"]
        parts.append(f"![{title}](figures/{figure})")
    (DOCS / "gallery.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")


def write_table_of_studies():
    page = DOCS / "index.md"
    text = re.sub(
        r"\|  \| flows .*\n(\|.*\n)+", lambda _: table_of_studies(), page.read_text("utf-8")
    )
    page.write_text(text, encoding="utf-8")


def run_page(page):
    scope = {}

    def run(block):
        if block["name"]:
            Path(block["name"]).write_text(block["file"], encoding="utf-8")
            return block[0]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block["code"], scope)  # noqa: S102
        output = f"\n\n```text\n{printed.getvalue()}```" if printed.getvalue() else ""
        return f"```python\n{block['code']}```{output}"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), matplotlib.rc_context():
        page.write_text(text := BLOCK.sub(run, page.read_text(encoding="utf-8")), encoding="utf-8")
        for name in re.findall(r"figures/([\w-]+\.png)", text):
            if Path(name).exists():
                shutil.copy(name, DOCS / "figures")


def write_notebook():
    """Results and figures show themselves there, so it needs no `print` and no picture files."""
    text = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    text = re.sub(r"```text\n.*?```\n|!\[[^\n]*\n", "", text, flags=re.DOTALL)
    text = text.replace(", and is also a [notebook](tutorial.ipynb)", "")
    cells = []
    for k, part in enumerate(re.split(r"```python\n(.*?)```", text, flags=re.DOTALL)):
        if k % 2:
            code = re.sub(r', file="[\w-]+\.png"|file="[\w-]+\.png"', "", part).strip()
            code = re.sub(r"\nprint\((\w+)\)$", r"\n\1", code)
            cells.append(nbformat.v4.new_code_cell(code, id=f"cell-{k}"))
        elif part.strip():
            cells.append(nbformat.v4.new_markdown_cell(part.strip(), id=f"cell-{k}"))
    notebook = nbformat.v4.new_notebook(cells=cells)
    with tempfile.TemporaryDirectory() as folder:
        nbclient.execute(notebook, cwd=folder, record_timing=False)
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, DOCS / "tutorial.ipynb")


def draw_papers():
    for name, model, changes, parameter, span, show in [
        ("switching", "switching", {}, "d2", (0.02, 2), "Y"),
        ("herd", "herd", {}, "w6", (0.01, 0.5), "s"),
        ("responses", "response-2", {"lambda": 0.008}, "alpha", (0.05, 1), "S"),
        ("crowley-martin", "crowley-martin", {}, "lambda", (0.01, 6), "Y"),
        ("stage-structured", "stage-structured", {}, "w8", (0.1, 0.4), "Y2"),
    ]:
        diagram = bifur.diagram(bifur.load_model(model).with_parameters(changes), parameter, span)
        diagram.plot(show, file=DOCS / f"figures/{name}.png")
    jobs = read_scenario(TomlFile(DOCS.parent / "scenarios/responses.toml"), {})
    job = next(job for job in jobs if hasattr(job, "ranges") and job.model.name == "response-2")
    plane = bifur.plane(job.model, job.ranges, names=job.names)
    plane.plot(file=DOCS / "figures/plane.png", comparison=bifur.compare(plane, job.claims))


if __name__ == "__main__":
    matplotlib.use("Agg")
    pages = {page.stem: page for page in [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]}
    for name in sys.argv[1:] or [*dict.fromkeys(["gallery", *pages])]:
        {"gallery": write_gallery, "index": write_table_of_studies}.get(name, lambda: None)()
        run_page(pages.get(name, DOCS / f"{name}.md"))
        {"tutorial": write_notebook, "planes": draw_papers}.get(name, lambda: None)()
