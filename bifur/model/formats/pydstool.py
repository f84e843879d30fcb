"""A model from the `args` that PyDSTool's generators take. PyDSTool itself is not needed."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from bifur.errors import InputError
from bifur.model import checks, names
from bifur.model.construction import Kind
from bifur.model.formats.indices import index_range, with_index
from bifur.model.parser import Dialect, Function, parse
from bifur.model.printing import text_of
from bifur.model.size_limits import MAX_NODES
from bifur.model.tree import Name, Number

_TABLES = ("varspecs", "pars", "ics", "fnspecs", "xdomain", "pdomain")
_READ = ("name", *_TABLES, "auxvars", "vars", "ttype")
# These steer PyDSTool's integrators or its checks, and leave the equations alone.
_SKIPPED = (
    "tdata", "tdomain", "algparams", "checklevel", "abseps", "ignorespecial", "reuseterms",
    "nobuild", "enforcebounds", "activatedbounds", "globalt0", "xtype",
)  # fmt: skip
_REFUSED = {"events": "events", "inputs": "external inputs", "vfcodeinsert_start": "inserted code",
    "vfcodeinsert_end": "inserted code"}  # fmt: skip
_FUNCTIONS = {
    "heav": Function(("x",), "x > 0"),
    "power": Function(("x", "y"), "x^y"),
    "fabs": Function(("x",), "abs(x)"),
    "not": Function(("x",), "if(x, 0, 1)"),
    "special_erf": Function(("x",), "erf(x)"),
}
_MACRO = re.compile(r"\b(?:for|sum)\s*\(\s*(\w+)\s*,([^,]+),([^,]+),")


def entries_of(spec: Any, what: str) -> dict[str, Any]:
    """A dict, an `args` object or a Point, as a dict."""
    if hasattr(spec, "items"):
        return {str(key): value for key, value in spec.items()}
    if hasattr(spec, "__dict__") and not isinstance(spec, type):
        return dict(vars(spec))
    raise InputError(f"expected {what} as a dict or as args, not {type(spec).__name__}")


def model_from_spec(kind: type[Kind], spec: Any) -> Kind:
    given = {key: v for key, v in entries_of(spec, "the model").items() if v is not None}
    for key, value in given.items():
        if key in _REFUSED and value:
            raise InputError(f"bifur does not support {_REFUSED[key]}", (key,))
        if key not in (*_READ, *_SKIPPED, *_REFUSED):
            raise InputError(names.unknown(key, (*_READ, *_SKIPPED), "key"), (key,))
    if "varspecs" not in given:
        raise InputError("the key 'varspecs' is missing")
    varspecs, pars, ics, fnspecs, xdomain, pdomain = (
        entries_of(given.get(key, {}), key) for key in _TABLES
    )
    texts = dict(
        entry
        for name, text in varspecs.items()
        for entry in checks.checked(partial(_members, name), str(text), "varspecs", name)
    )
    auxiliary = _auxiliary(given, list(texts))
    dialect = Dialect(_FUNCTIONS | _functions(fnspecs), {"e": Number(math.e), "t": Name("t")})
    known = {*texts, *pars}

    def translated(text: str) -> str:
        return text_of(parse(_with_sums_written_out(text), known, dialect))

    texts = {x: checks.checked(translated, text, "varspecs", x) for x, text in texts.items()}
    interval = partial(checks.interval, infinite=True)
    domains = checks.table("xdomain", xdomain, interval, texts, "variable")
    domains = {x: ends for x, ends in domains.items() if x not in auxiliary}
    return kind(
        equations={x: text for x, text in texts.items() if x not in auxiliary},
        parameters=checks.table("pars", pars, checks.number),
        definitions={x: texts[x] for x in auxiliary},
        nonnegative=[x for x, (low, _) in domains.items() if low == 0],
        initial={x: value for x, value in ics.items() if x not in auxiliary},
        bounds={
            x: d for x, d in domains.items() if d not in ((0, math.inf), (-math.inf, math.inf))
        },
        ranges=checks.table("pdomain", pdomain, interval, pars, "parameter"),
        name=str(given.get("name", "model")),
        discrete="int" in getattr(given.get("ttype"), "__name__", ""),
    )


def _auxiliary(given: Mapping[str, Any], declared: list[str]) -> list[str]:
    key = "vars" if "vars" in given else "auxvars"
    listed = given.get(key, [])
    listed = [listed] if isinstance(listed, str) else listed
    resolve = partial(names.resolve, known=declared, what="variable")
    chosen = [checks.checked(resolve, str(name), key) for name in listed]
    return [name for name in declared if (name in chosen) == (key == "auxvars")]


def _functions(fnspecs: Mapping[str, Any]) -> dict[str, Function]:
    functions = {}
    for name, entry in fnspecs.items():
        if name == "massMatrix":
            raise InputError("bifur does not support a mass matrix", ("fnspecs", name))
        if not (isinstance(entry, list | tuple) and len(entry) == 2):
            raise InputError("expected ([argument, ...], 'expression')", ("fnspecs", name))
        if not name.startswith("Jacobian"):  # bifur derives its own
            arguments = entry[0] if isinstance(entry[0], list | tuple) else [entry[0]]
            body = _with_sums_written_out(str(entry[1]))
            functions[name] = Function(tuple(map(str, arguments)), body)
    return functions


def _members(name: str, text: str) -> Iterator[tuple[str, str]]:
    """The equations that "x[i]": "for(i, 1, 3, ...)" stands for, or else the one given."""
    text = text.strip()
    loop = _MACRO.match(text)
    if not (loop and text.startswith("for")):
        return iter([(name, text)])
    body, indices = text[loop.end() : _closing(text, loop.end())], index_range(loop[2], loop[3])
    return iter([(with_index(name, loop[1], i), with_index(body, loop[1], i)) for i in indices])


def _with_sums_written_out(text: str) -> str:
    while loop := _MACRO.search(text):
        end = _closing(text, loop.end())
        body, indices = text[loop.end() : end], index_range(loop[2], loop[3])
        if len(text) + len(body) * len(indices) > MAX_NODES:
            raise InputError(f"written out, this sum is longer than {MAX_NODES:,} characters")
        terms = " + ".join(f"({with_index(body, loop[1], i)})" for i in indices)
        text = f"{text[: loop.start()]}({terms}){text[end + 1 :]}"
    return text


def _closing(text: str, start: int) -> int:
    """The position of the ')' that closes the bracket in which `start` lies."""
    depth = 0
    for position in range(start, len(text)):
        depth += {"(": 1, ")": -1}.get(text[position], 0)
        if depth < 0:
            return position
    raise InputError("this '(' is never closed", (), text, text.rindex("(", 0, start))
