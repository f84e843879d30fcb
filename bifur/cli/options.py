"""Options that several commands share, and the reading of their values."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bifur.errors import InputError

Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter. May be repeated."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
Check = Annotated[bool, typer.Option("--check", help="Exit with 1 if a claim disagrees.")]
ModelSource = Annotated[
    str, typer.Argument(metavar="MODEL", help="A model file, or a name from `bifur models`.")
]
Folder = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the files.")
]
Figures = Annotated[
    list[str] | None,
    typer.Option("--format", metavar="KIND", help="Figures: png, pdf, svg or none. [default: png]"),
]
Nonnegative = Annotated[bool, typer.Option("--nonnegative", help="No variable may be negative.")]
NamedSet = Annotated[
    str | None, typer.Option("--use", metavar="SET", help="A named set of an .ode file.")
]
IgnoreEvents = Annotated[
    bool, typer.Option("--ignore-events", help="Read SBML without its events.")
]
HeldStart = Annotated[
    list[str] | None,
    typer.Option("--start", metavar="X=1,Y=2", help="For basins: the variables with no range."),
]
StoredFile = Annotated[Path, typer.Argument(metavar="FILE.h5", help="A stored result.")]
Logarithmic = Annotated[
    str | None,
    typer.Option(metavar="AXES", help="Logarithmic axes: x, y, xy or none. [default: automatic]"),
]
Shown = Annotated[
    list[str] | None,
    typer.Option(
        "--show",
        metavar="EXPRESSION",
        help="What a panel shows, such as 'S + I'. May be repeated. [default: each variable]",
    ),
]


def import_options(nonnegative: bool, use: str | None, ignore_events: bool) -> dict[str, Any]:
    return {"nonnegative": nonnegative or None, "use": use, "ignore_events": ignore_events}


def assignments(option: str, texts: list[str] | None, shape: str = "NAME=VALUE") -> dict[str, str]:
    from bifur.model.names import find

    result: dict[str, str] = {}
    for text in texts or []:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{option} expects {shape}, not {text!r}")
        if find(name, result):
            raise InputError(f"{option} gives {name!r} twice")
        result[name] = value
    return result


def held_start(texts: list[str] | None) -> dict[str, str]:
    return assignments("--start", [part for text in texts or [] for part in _entries(text)])


def _entries(text: str) -> list[str]:
    """Split at each comma outside brackets."""
    parts: list[str] = []
    for part in text.split(","):
        is_open = parts and parts[-1].count("(") > parts[-1].count(")")
        parts.append(f"{parts.pop()},{part}" if is_open else part)
    return parts


def ranges(option: str, texts: list[str] | None) -> dict[str, tuple[float, float]]:
    from bifur.model import checks

    result = {}
    for name, text in assignments(option, texts, "NAME=LOW:HIGH").items():
        if text.count(":") != 1:
            raise InputError(f"{option} expects NAME=LOW:HIGH, not {f'{name}={text}'!r}")
        result[name] = checks.checked(checks.interval, text.split(":"), f"{option} {name}")
    return result
