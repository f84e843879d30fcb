"""Models and stored results from files."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bifur.api.basins import Basins
from bifur.api.comparison import presentable
from bifur.api.diagrams import Diagram
from bifur.api.ensembles import Ensemble
from bifur.api.planes import Plane
from bifur.api.simulating import Simulation
from bifur.errors import FileError, InputError
from bifur.files import STORED_SUFFIXES, PathLike
from bifur.model import checks
from bifur.model.model import Model
from bifur.model.readers import ImportOptions, model_from_source, model_path, read_model


def _checked_path(path: object) -> str | Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"expected a name or a path, not {path!r}")
    return path if isinstance(path, str) else Path(path)


def load_model(
    source: PathLike,
    *,
    nonnegative: bool | Iterable[str] | None = None,
    use: str | None = None,
    ignore_events: bool = False,
) -> Model:
    """Read a model.

    Args:
        source: A name from the catalogue; a TOML, text, XPPAUT, SBML or stored HDF5 file; or the
            equations themselves, as text.
        nonnegative: Replaces the model's choice. An .ode file cannot state one.
        use: A named set of an .ode file.
        ignore_events: Read an SBML file without its events.

    Returns:
        The model.

    Raises:
        BifurError: If it cannot be found or read. The message gives the line.
    """
    options = ImportOptions(
        use=None if use is None else checks.text(use), ignore_events=ignore_events
    )
    if isinstance(source, str) and re.search(r"\n|(?:'|’|/\s*d[tT]|\+\s*1\s*[)\]}])\s*=", source):
        model = model_from_source(checks.text(source), Path("model"), options)
    elif (path := model_path(_checked_path(source))).suffix.lower() in STORED_SUFFIXES:
        model = load(path).model
    else:
        model = read_model(path, options)
    if nonnegative is None:
        return model
    return Model(**{**model.to_dict(), "nonnegative": nonnegative})


def load(path: PathLike) -> Any:
    """Read a result that `save` or a command stored.

    Args:
        path: The HDF5 file.

    Returns:
        A Diagram, Plane, Basins, Ensemble or Simulation.

    Raises:
        BifurError: If the file is missing, damaged, or from a newer bifur.
    """
    from bifur.store.basin_file import get_basins
    from bifur.store.container import reading
    from bifur.store.diagram_file import get_diagram
    from bifur.store.ensemble_file import get_ensemble
    from bifur.store.plane_file import get_plane
    from bifur.store.simulation_file import get_simulation

    readers: dict[str, Any] = {
        "diagram": (Diagram, get_diagram),
        "plane": (Plane, get_plane),
        "basins": (Basins, get_basins),
        "ensemble": (Ensemble, get_ensemble),
        "simulation": (Simulation, get_simulation),
    }
    with reading(_checked_path(path)) as file:
        if (content := file.attrs["content"]) not in readers:
            raise FileError(f"{path} holds a {content!r}, which this bifur cannot read; upgrade it")
        kind, read = readers[content]
        fields = vars(read(file))
        return kind(**{k: presentable(v) if k == "comparison" else v for k, v in fields.items()})
