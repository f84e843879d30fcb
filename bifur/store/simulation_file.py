"""A simulation, to and from a file."""

from collections.abc import Sequence

from bifur.files import PathLike
from bifur.results.settings import Settings
from bifur.results.simulation_record import SimulationRecord, Trajectory
from bifur.store.container import Group, get_table, put_table, subgroup, writing
from bifur.store.model_group import get_model, put_context
from bifur.store.solution_rows import get_solutions, put_solutions
from bifur.version import library_versions


def save_simulation(simulation: SimulationRecord, path: PathLike) -> None:
    with writing(path, "simulation") as file:
        put_context(file, simulation.model, Settings(), library_versions())
        runs = subgroup(file, "runs")
        for index, run in enumerate(simulation.runs):
            group = subgroup(runs, str(index))
            group.attrs.update(outcome=run.outcome, message=run.message, complete=run.complete)
            group["times"] = run.times
            put_table(group, "start", run.start)
            put_table(group, "states", run.states)
            if run.history:
                put_table(group, "history", run.history)
            if run.attractor:
                put_solutions(subgroup(group, "attractor"), [run.attractor], list(run.states))


def get_simulation(file: Group) -> SimulationRecord:
    model, stored = get_model(file), file["runs"]
    count = max(len(stored), 1)  # a file with no run is damaged
    return SimulationRecord(
        model, tuple(_get_run(stored[str(i)], model.variables) for i in range(count))
    )


def _get_run(group: Group, variables: Sequence[str]) -> Trajectory:
    times, states = group["times"][()], {x: group["states"][x][()] for x in variables}
    if any(len(values) != max(len(times), 1) for values in states.values()):
        raise ValueError(f"the arrays of {group.name} differ in length")
    return Trajectory(
        start={x: float(group["start"][x][()]) for x in variables},
        times=times,
        states=states,
        outcome=str(group.attrs["outcome"]),
        attractor=get_solutions(group["attractor"], variables)[0] if "attractor" in group else None,
        message=str(group.attrs["message"]),
        complete=bool(group.attrs["complete"]),
        history=get_table(group, "history") if "history" in group else {},
    )
