"""From what a user wrote to checked claims. This needs the model, but no diagram."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from bifur.errors import InputError
from bifur.model import checks, names
from bifur.model.model import Model
from bifur.model.specification import declared_names, names_behind
from bifur.model.tree import Name
from bifur.results.diagram_record import LABELS
from bifur.studies.claims.branch_selection import Selector, selector
from bifur.studies.claims.statements import Reader, Relation, Value, is_relation, uses_state

PROPERTIES = ("attractor", "unstable", "exists", "absent")
# Claims about all starts, and the keys that say at which values of the parameter they are made.
GLOBAL = ("globally_stable", "basin_of", "lyapunov", "persists")
_WHEN = ("at", "interval", "condition")
# In those, a variable's name with this ending is its value at the equilibrium in question.
STAR = "_star"
# The keys whose value names a branch.
_SUBJECTS = ("branch", *PROPERTIES, "globally_stable", "basin_of")
_COMMON = ("name", "source", "where", "tolerance")
# The key that says what sort of claim it is, and the keys that may go with it.
_SORTS = {
    "globally_stable": (*_WHEN, "within"),
    "basin_of": (*_WHEN, "region", "within"),
    "lyapunov": (*_WHEN, "branch", "region", "within"),
    "persists": _WHEN,
    "formula": ("kind", "branch"),
    "printed": ("kind", "branch"),
    "condition": ("kind", "branch", *PROPERTIES),
    "interval": PROPERTIES,
    "at": ("attractor", "branch", "equilibrium", "period"),
    "equilibrium": ("branch",),
}
_KEYS = tuple(dict.fromkeys([*_COMMON, *_SORTS, *(k for keys in _SORTS.values() for k in keys)]))


@dataclass(frozen=True, kw_only=True)
class Claim:
    name: str
    text: str
    tolerance: float | None = None
    kind: str | None = None
    branch: Selector | None = None
    asserts: str | None = None  # one of PROPERTIES or GLOBAL, of `branch`
    value: Value | None = None
    relation: Relation | None = None
    interval: tuple[Value, Value] | None = None
    at: float | None = None
    state: dict[str, Value] | None = None
    identity: Relation | None = None
    period: tuple[Value, ...] | None = None
    region: Relation | None = None
    function: Value | None = None
    within: frozenset[str] | None = None


def as_entries(claims: Any) -> list[tuple[str | int, dict[str, Any]]]:
    """Each claim as a table with a name, after its key in the list or table that was given."""
    if isinstance(claims, str):
        claims = [claims]
    if not isinstance(claims, Mapping | Sequence):
        raise InputError(f"expected a table or a list of claims, not {claims!r}", ("claims",))
    entries = []
    for key, given in claims.items() if isinstance(claims, Mapping) else enumerate(claims):
        if not isinstance(given, Mapping):
            is_condition = isinstance(given, str) and is_relation(given)
            given = {"condition" if is_condition else "value": given}
        entries.append(
            (key, {"name": key if isinstance(key, str) else f"claim {key + 1}", **given})
        )
    return entries


def read_claims(model: Model, parameter: str, claims: Any) -> list[Claim]:
    read = partial(read_claim, model, parameter)
    return [checks.checked(read, entry, "claims", key) for key, entry in as_entries(claims)]


def _sort_of(entry: Mapping[str, Any]) -> str:
    sorts = _SORTS | {"value": _SORTS["formula"]}
    for key in entry:
        if key not in (*_KEYS, "value"):
            raise InputError(names.unknown(str(key), _KEYS, "key"), (key,))
    sort = next((key for key in sorts if key in entry), None)
    if sort is None:
        raise InputError(f"a claim needs one of the keys {', '.join(_SORTS)}")
    if extra := [key for key in entry if key not in (sort, *_COMMON, *sorts[sort])]:
        raise InputError(f"{extra[0]!r} does not go with {sort!r}", (extra[0],))
    return sort


def read_claim(model: Model, parameter: str, entry: Mapping[str, Any]) -> Claim:
    sort = _sort_of(entry)
    taken = declared_names(model)
    stars = [x + STAR for x in model.variables if sort in GLOBAL and x + STAR not in taken]
    reader = Reader(model, entry.get("where"), stars)

    def read(key: str, check: Callable[[Any], Any]) -> Any:
        if key == "value":
            return check(entry[key])  # the user wrote no such key
        return checks.checked(check, entry[key], key) if key in entry else None

    subjects = [key for key in _SUBJECTS if key in entry]
    if len(subjects) > 1:
        raise InputError(f"give either {subjects[0]!r} or {subjects[1]!r}", (subjects[1],))
    fields: dict[str, Any] = {
        "name": " ".join(filter(None, [read("source", checks.text), read("name", checks.text)])),
        "text": _described(entry),
        "tolerance": read("tolerance", _tolerance),
        "kind": read("kind", lambda kind: names.resolve(str(kind).lower(), LABELS, "kind")),
        "branch": read(subjects[0], partial(selector, model)) if subjects else None,
        "asserts": next((key for key in subjects if key != "branch"), None),
        "relation": read("condition", reader.relation),
        "interval": read("interval", partial(_ends, reader, model)),
        "at": read("at", checks.number),
        "period": read("period", partial(_period, reader)),
    }
    if sort in GLOBAL:
        fields |= {"asserts": sort, "region": read("region", reader.relation)}
        fields["function"] = read("lyapunov", reader.formula)
        fields["within"] = read("within", lambda text: selector(model, text).present)
        return _completed_global(Claim(**fields), entry, model, set(stars))
    if sort in ("formula", "printed", "value"):
        value = read(sort, getattr(reader, sort))
        if names_behind(model, [value.tree]) & {parameter, *model.variables}:
            fields["relation"] = Relation(((Name(parameter), value.tree),), is_equation=True)
        else:
            fields["value"] = value
    if isinstance(entry.get("equilibrium"), str) and sort != "at":
        fields["identity"] = read("equilibrium", reader.relation)
    elif "equilibrium" in entry:
        check = reader.value if sort == "at" else reader.formula
        fields["state"] = checks.table(
            "equilibrium", entry["equilibrium"], check, model.variables, "variable"
        )
    return _completed(Claim(**fields))


def _completed(claim: Claim) -> Claim:
    if claim.interval and not claim.asserts:
        raise InputError(f"say what holds on the interval, with one of {', '.join(PROPERTIES)}")
    if claim.asserts and claim.relation and claim.relation.is_equation:
        raise InputError(f"{claim.asserts!r} needs an inequality; for an equation use 'branch'")
    if claim.at is not None and not (claim.branch or claim.state or claim.period):
        raise InputError("say what is there, with 'attractor', 'equilibrium' or 'period'")
    if claim.identity and not (claim.branch and claim.identity.is_equation):
        raise InputError("as text, 'equilibrium' is an equation, and needs a 'branch'")
    if claim.state == {}:
        raise InputError("name at least one variable", ("equilibrium",))
    return claim


def _completed_global(
    claim: Claim, entry: Mapping[str, Any], model: Model, stars: set[str]
) -> Claim:
    if len(when := [key for key in _WHEN if key in entry]) > 1:
        raise InputError(f"give either {when[0]!r} or {when[1]!r}", (when[1],))
    if entry.get("persists", True) is not True:
        raise InputError("expected true; `regime.persistent` tells where it fails", ("persists",))
    for key, relation in ("condition", claim.relation), ("region", claim.region):
        if relation and relation.is_equation:
            raise InputError("expected inequalities, not an equation", (key,))
    if claim.asserts == "basin_of" and not claim.region:
        raise InputError("give the 'region' that lies in this basin, as inequalities")
    limits = claim.relation.trees if claim.relation else []
    limits += [end.tree for end in claim.interval or ()]
    if used := sorted(names_behind(model, limits) & stars):
        plain = used[0].removesuffix(STAR)
        raise InputError(f"here {plain!r} is the equilibrium's value; write no {STAR}", (when[0],))
    trees = claim.region.trees if claim.region else []
    if claim.function:
        trees.append(claim.function.tree)
    if not claim.branch and (uses_state(model, limits) or names_behind(model, trees) & stars):
        cause = "name the equilibrium that is meant, with 'branch'"
        raise InputError("the condition may use parameters only" if not claim.function else cause)
    return claim


def _tolerance(given: Any) -> float:
    if not 0 < (tolerance := checks.number(given)) < 1:
        raise InputError(f"expected a relative tolerance between 0 and 1, not {given!r}")
    return tolerance


def _ends(reader: Reader, model: Model, given: Any) -> tuple[Value, Value]:
    if not (isinstance(given, list | tuple) and len(given) == 2):
        raise InputError(f"expected two ends [low, high], not {given!r}")
    low, high = map(reader.value, given)
    if uses_state(model, [low.tree, high.tree]):
        raise InputError("an end may not use the state; write a 'condition'")
    return low, high


def _period(reader: Reader, given: Any) -> tuple[Value, ...]:
    ends = given if isinstance(given, list | tuple) and len(given) == 2 else [given]
    return tuple(map(reader.printed, ends))


def _described(entry: Mapping[str, Any]) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, Mapping):
            return ", ".join(f"{key} = {item}" for key, item in value.items())
        return " to ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)

    words = {key: f"{key}: " for key in PROPERTIES}
    words |= {"branch": "on ", "at": "at ", "period": "period ", "attractor": "stable: "}
    words |= {key: f"{key.replace('_', ' ')}: " for key in (*GLOBAL, "region", "within")}
    order = (*PROPERTIES, "kind", "value", *_SORTS, "period", "branch", "region", "within")
    return "; ".join(words.get(key, "") + shown(entry[key]) for key in order if key in entry)


def claims_text(claims: Any) -> str:
    return json.dumps([entry for _, entry in as_entries(claims)], default=float)
