"""The examples of the README and the docs run as written.

A TOML or text block whose first line is `# name.ext` is saved under that name. Python blocks of
one page share their variables. Of shell blocks, the lines that begin with `bifur` are run.
"""

import re
import shlex
from pathlib import Path

import pytest
from helpers import ROOT
from matplotlib import pyplot

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh|toml|text)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_example_is_passed_over(page):
    text = page.read_text(encoding="utf-8")
    fences = re.findall(r"(?im)^\W*```\s?(?:py\w*|sh|shell|bash|console|toml|text)\b", text)
    assert len(BLOCK.findall(text)) == len(fences)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, command):
    text, scope = page.read_text(encoding="utf-8"), {}
    for language, code in BLOCK.findall(text):
        if language == "python":
            exec(compile(code, page.name, "exec"), scope)  # noqa: S102
        elif language == "sh":
            for line in re.findall(r"^bifur (?!serve)(.*)", code, re.MULTILINE):
                status, _, errors = command(*shlex.split(line, comments=True))
                assert status == 0, errors
        elif name := re.match(r"# (\S+\.\w+)\n", code):
            Path(name[1]).write_text(code, encoding="utf-8")
    pyplot.close("all")
    for link in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / link).exists()
