"""Requests and answers. Diagrams and planes are the entries of a scenario file."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from bifur.scenarios.schema import BasinsEntry, DiagramEntry, Entry, ModelEntry, PlaneEntry

ModelSource = Annotated[
    str | dict[str, Any],
    Field(description="The id of a model, or a table as in a model file.", examples=["herd"]),
]
Number = float | str
Span = Annotated[list[Number], Field(min_length=2, max_length=2, examples=[[0.02, 0.4]])]
Claims = Annotated[
    dict[str, Any] | list[Any], Field(examples=[{"invasion": "(d1 + alpha)/K"}], min_length=1)
]


class ModelText(Entry):
    """A model's file: plain equations, TOML, XPPAUT or SBML."""

    text: str = Field(examples=["dx/dt = p - x^2\np = 1"])
    name: str = Field("model", max_length=200, description="A suffix such as .ode sets the format.")
    nonnegative: bool | list[str] | None = None
    use: str | None = None
    ignore_events: bool = False
    period: Number | None = None


class ModelTable(Entry):
    """The arguments of `bifur.Model`."""

    equations: dict[str, Number] = Field(examples=[{"x": "1 - x^2"}])
    parameters: dict[str, Number] = {}
    definitions: dict[str, Number] = {}
    nonnegative: bool | list[str] = False
    initial: dict[str, Number] = {}
    bounds: dict[str, list[Number | None]] = {}
    ranges: dict[str, list[Number | None]] = {}
    symbols: dict[str, str] = {}
    name: str = "model"
    description: str = ""
    citation: str = ""
    discrete: bool = False
    period: Number | None = None


class DiagramRequest(DiagramEntry):
    kind: Literal["diagram"]
    model: ModelSource
    parameter: str = Field(examples=["w8"])
    range: Span
    engine: Literal["native", "pydstool"] = "native"
    settings: dict[str, Any] = {}


class PlaneRequest(PlaneEntry):
    kind: Literal["plane"]
    model: ModelSource
    ranges: dict[str, Span] = Field(examples=[{"w6": [0.01, 0.5], "w8": [0.02, 0.4]}])
    names: dict[str, str] = {}
    settings: dict[str, Any] = {}


class BasinsRequest(BasinsEntry):
    kind: Literal["basins"]
    model: ModelSource
    ranges: dict[str, Span] = Field({}, examples=[{"s": [0, 1], "z": [0, 2]}])
    start: dict[str, Number] = Field({}, examples=[{"i": 0.3}])
    settings: dict[str, Any] = {}


class ComparisonRequest(Entry):
    """Its result is a copy of that diagram or plane, with the comparison."""

    kind: Literal["comparison"]
    job: str = Field(description="The id of a finished diagram, plane or upload.")
    claims: Claims


class SimulationRequest(Entry):
    kind: Literal["simulation"]
    model: ModelSource
    set: dict[str, Any] = {}
    start: dict[str, Number] | list[dict[str, Number]] = {}
    until: float = Field(100.0, gt=0, allow_inf_nan=False)
    method: Literal["auto", "LSODA", "Radau", "BDF", "DOP853", "RK45", "RK23"] = "auto"
    tolerance: float = Field(1e-10, ge=1e-13, le=1e-2)
    points: int | None = Field(None, ge=2, le=1_000_000)


class EnsembleRequest(ModelEntry):
    """Give either `samples`, or `ranges` to draw `count` of them from."""

    kind: Literal["ensemble"]
    model: ModelSource
    parameter: str = Field(examples=["w8"])
    range: Span
    samples: dict[str, list[Number]] | None = None
    ranges: dict[str, Span] | None = Field(None, examples=[{"w6": [0.1, 0.3]}])
    count: int = Field(256, ge=1, le=100_000)
    method: Literal["sobol", "lhs"] = "sobol"
    seed: int = Field(0, ge=0)
    cycles: bool = False
    settings: dict[str, Any] = {}


OfModel = DiagramRequest | PlaneRequest | BasinsRequest | SimulationRequest | EnsembleRequest
JobRequest = OfModel | ComparisonRequest
Status = Literal["queued", "running", "done", "failed", "cancelled"]


class Fault(BaseModel):
    field: str
    cause: str
    line: int | None = None
    column: int | None = None


class Failure(BaseModel):
    error: Fault


class JobRecord(BaseModel):
    id: str
    kind: Literal["diagram", "plane", "basins", "comparison", "simulation", "ensemble", "upload"]
    name: str
    status: Status
    created: str
    finished: str | None
    progress: str | None = Field(description="While it runs, what it has reached.")
    error: Fault | None
    result: dict[str, Any] | None = Field(
        None, description="When done, a summary as from `bifur run --json`. Not in lists."
    )


class ServiceStatus(BaseModel):
    ready: list[str] = Field(description="What can be computed now.")
    compiling: list[str] = Field(description="What still waits for its kernels, at a first start.")
    stored_megabytes: float
    limit_megabytes: int


class JobList(BaseModel):
    jobs: list[JobRecord]


class ModelRecord(ModelTable):
    id: str
    variables: list[str]
    values: dict[str, float] | None = Field(None, description="If a parameter is a formula.")


class ModelSummary(BaseModel):
    id: str
    name: str
    description: str
    variables: list[str]
    catalogue: bool


class ModelList(BaseModel):
    models: list[ModelSummary]
