"""`bifur.compare`."""

import json
import os
from typing import Any

from bifur.api.comparison import Comparison
from bifur.api.loading import load
from bifur.errors import InputError
from bifur.results.diagram_record import DiagramRecord
from bifur.results.plane_record import PlaneRecord


def compare(result: Any, claims: Any = None) -> Comparison:
    """Check formulas, conditions and printed numbers against a result.

    Args:
        result: A diagram or a plane, or the path of a stored one.
        claims: Names, each with a claim as text or as a table; see the page on claims. By
            default, those that were stored with the result.

    Returns:
        One or more rows for each claim. A wrong claim raises nothing: its row disagrees.

    Raises:
        BifurError: If a claim cannot be read, or there is none.
    """
    from bifur.studies.claims.whole_comparison import compare_diagram

    if isinstance(result, str | os.PathLike):
        result = load(result)
    if not isinstance(result, DiagramRecord | PlaneRecord):
        raise InputError(f"expected a diagram, a plane or its file, not {type(result).__name__}")
    if claims is None:
        if result.comparison is None:
            raise InputError("no claims are stored with this result; give some")
        try:
            claims = json.loads(result.comparison.claims)
        except ValueError:
            raise InputError("the stored claims are damaged; give them again") from None
    if isinstance(result, PlaneRecord):
        from bifur.studies.claims.plane_claims import compare_plane

        return Comparison(**vars(compare_plane(result, claims)))
    return Comparison(**vars(compare_diagram(result, claims)))
