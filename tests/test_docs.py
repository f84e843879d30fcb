"""The examples of the README and the docs run as written.

A TOML or text block whose first line is `# name.ext` is saved under that name. Python blocks of one
page share their variables, and a text block after one is what it prints. Of shell blocks, the lines
that begin with `bifur` are run.
"""

import dataclasses
import inspect
import json
import pkgutil
import re
import shlex
from pathlib import Path

import pytest
from helpers import ROOT
from matplotlib import pyplot, rc_context

import bifur

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh|toml|text)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(r"(?<![\w.])-?\d+\.?\d*(?:e[-+]?\d+)?")
# The edge of chaos, and its exponents, differ a little from one processor to another.
CHAOTIC = ("attractors.md",)


def assert_same_output(printed, shown, is_rough):
    assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split()
    found, expected = ([*map(float, NUMBER.findall(text))] for text in (printed, shown))
    assert found == pytest.approx(
        expected, rel=0.03 if is_rough else 2e-3, abs=0.11 if is_rough else 1e-9
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_example_is_passed_over(page):
    text = page.read_text(encoding="utf-8")
    fences = re.findall(r"(?im)^\W*```\s?(?:py\w*|sh|shell|bash|console|toml|text)\b", text)
    assert len(BLOCK.findall(text)) == len(fences)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@rc_context()
def test_examples_run_and_links_lead_somewhere(page, command, capsys):
    text, scope = page.read_text(encoding="utf-8"), {}
    blocks = BLOCK.findall(text)
    for (language, code), after in zip(blocks, [*blocks[1:], ("", "")], strict=False):
        if language == "python":
            exec(compile(code, page.name, "exec"), scope)  # noqa: S102
            shown = after[1] if after[0] == "text" and not after[1].startswith("# ") else ""
            assert_same_output(capsys.readouterr().out, shown, page.name in CHAOTIC)
        elif language == "sh":
            for line in re.findall(r"^bifur (?!serve)(.*)", code, re.MULTILINE):
                status, _, errors = command(*shlex.split(line, comments=True))
                assert status == 0, errors
        elif name := re.match(r"# (\S+\.\w+)\n", code):
            Path(name[1]).write_text(code, encoding="utf-8")
    pyplot.close("all")
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / link).exists()


def test_the_gallery_shows_each_script():
    page, scripts = (ROOT / "docs/gallery.md").read_text(), [*(ROOT / "docs/gallery").glob("*.py")]
    assert len(scripts) == page.count("```python") >= 10
    assert all(script.read_text().split('"""\n\n')[1] in page for script in scripts)


def test_the_notebook_is_the_tutorial_with_tables_and_figures():
    cells = json.loads((ROOT / "docs/tutorial.ipynb").read_text(encoding="utf-8"))["cells"]
    cells = [cell for cell in cells if cell["cell_type"] == "code"]
    blocks = BLOCK.findall((ROOT / "docs/tutorial.md").read_text(encoding="utf-8"))

    def bare(code):
        return re.sub(r'(, )?file="\S+\.png"|print|[()\s]', "", code)

    codes = [bare(code) for language, code in blocks if language == "python"]
    assert [bare("".join(cell["source"])) for cell in cells] == codes
    shown = [kind for cell in cells for out in cell["outputs"] for kind in out.get("data", {})]
    assert (shown.count("text/html"), shown.count("image/png")) == (2, 3)


LISTED = re.findall(r"(?m)^::: (\S+)", (ROOT / "docs/reference.md").read_text())


def assert_described(function, doc, is_constructor=False):
    signature = inspect.signature(function)
    assert all(f"{name}:" in doc for name in signature.parameters if name != "self"), function
    assert is_constructor or signature.return_annotation is None or "Returns:" in doc, function


def test_the_reference_has_every_public_name_with_its_arguments_and_fields():
    assert {f"bifur.{name}" for name in bifur.__all__ if name[0] != "_"} <= {*LISTED}
    for entry in map(pkgutil.resolve_name, LISTED):
        doc = entry.__doc__
        if inspect.isfunction(entry) or entry in (bifur.Model, bifur.Settings):
            assert_described(entry, doc, inspect.isclass(entry))
            assert "Raises:" in doc, entry
        fields = dataclasses.fields(entry) if dataclasses.is_dataclass(entry) else ()
        assert all(f"{field.name}:" in doc for field in fields), entry
        for name, member in inspect.getmembers(entry) if inspect.isclass(entry) else ():
            function = getattr(member, "fget", member)
            if name[0] != "_" and getattr(function, "__module__", "").startswith("bifur"):
                assert member.__doc__ or f"{name}:" in doc, (entry, name)
                if inspect.isfunction(member):
                    assert_described(member, member.__doc__)
