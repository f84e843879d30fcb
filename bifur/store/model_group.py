"""A model and its settings, inside a file."""

import dataclasses
from typing import Any

from bifur.model.model import Model
from bifur.model.specification import formula_texts
from bifur.results.settings import Settings
from bifur.store.container import Group, get_table, get_texts, put_table, put_texts, subgroup

_TEXTS = ("name", "description", "citation")
_TABLES = ("equations", "parameters", "definitions", "initial", "bounds", "ranges", "symbols")


def put_context(file: Group, model: Model, settings: Settings, versions: dict[str, str]) -> None:
    group = subgroup(file, "model")
    group.attrs.update({name: getattr(model, name) for name in _TEXTS})
    if model.discrete:
        group.attrs["discrete"] = True
    if period := model.to_dict().get("period"):
        group.attrs["period"] = period
    put_texts(group, "variables", model.variables)
    put_texts(group, "nonnegative", model.nonnegative)
    for name in _TABLES:
        put_table(group, name, getattr(model, name))
    if formulas := formula_texts(model):
        put_table(group, "formulas", formulas)
    subgroup(file, "settings").attrs.update(dataclasses.asdict(settings))
    subgroup(file, "versions").attrs.update(versions)


def get_model(file: Group) -> Model:
    group = file["model"]
    tables: dict[str, Any] = {
        name: get_table(group, name) for name in _TABLES if name in group or name != "ranges"
    }
    # Tools that repack a file may lose the order of its entries.
    tables["equations"] = {x: tables["equations"][x] for x in get_texts(group, "variables")}
    for name, text in get_table(group, "formulas").items() if "formulas" in group else ():
        tables["initial" if name in tables["initial"] else "parameters"][name] = text
    texts = {name: group.attrs[name] for name in _TEXTS}
    texts |= {"discrete": bool(group.attrs.get("discrete")), "period": group.attrs.get("period")}
    return Model(nonnegative=get_texts(group, "nonnegative"), **tables, **texts)


def get_settings(file: Group) -> Settings:
    return Settings(**{"search": False, **file["settings"].attrs})
