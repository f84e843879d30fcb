"""Identities and families, as the rows of a table. A file that has none gives them by name."""

from collections.abc import Sequence

import numpy as np

from bifur.results.identity import Family, Identity, identity_named
from bifur.results.kinds import SolutionKind, known_kind
from bifur.store.container import Group, get_texts, put_texts, subgroup


def put_identities(
    parent: Group, title: str, identities: Sequence[Identity], variables: Sequence[str]
) -> None:
    if not identities:
        return
    group, families = subgroup(parent, title), [identity.family for identity in identities]
    put_texts(group, "family", [family.name for family in families])
    put_texts(group, "kind", [family.kind for family in families])
    group["present"] = np.array([np.isin(variables, family.present) for family in families])
    group["turns"] = [family.turns for family in families]
    group["number"] = [identity.number for identity in identities]
    group["on_branch"] = [identity.on_branch for identity in identities]


def get_identities(
    parent: Group, title: str, names: Sequence[str], variables: Sequence[str]
) -> list[Identity]:
    """One for each of these names."""
    if title not in parent:
        return [identity_named(name, variables) for name in names]
    group, identities = parent[title], []
    columns = [group[column][()].tolist() for column in ("present", "turns", "number", "on_branch")]
    rows = zip(names, get_texts(group, "family"), get_texts(group, "kind"), *columns, strict=True)
    for _, name, kind, flags, turns, number, on_branch in rows:
        present = tuple(x for x, flag in zip(variables, flags, strict=True) if flag)
        family = Family(known_kind(kind, SolutionKind), present, int(turns), name)
        identities.append(Identity(family, int(number), bool(on_branch)))
    return identities
