"""What the user should know about a branch of cycles."""

import dataclasses

from bifur.continuation.orbits.audit import audited
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.cycle_endings import limit_of
from bifur.continuation.orbits.cycle_problem import CycleProblem
from bifur.results.diagram_record import Branch, state_text
from bifur.results.stops import Stop
from bifur.studies.diagram.cycles.divergence import CycleEnd, crossings_ahead
from bifur.studies.remarks import Remarks, listed

# In units of `cycle_tolerance`. A few times it is usual between changes of mesh.
_WORTH_A_NOTE = 100
# In the scaled parameter: a stretch that no figure could show, as along a canard.
_NEGLIGIBLE = 1e-4


def _places(cycles: list[Cycle]) -> str:
    return listed(list(dict.fromkeys(f"{cycle.value:.8g}" for cycle in cycles)))


def review_path(
    name: str, free: str, path: list[Cycle], doubtful: list[Cycle], remarks: Remarks
) -> None:
    """Every turn, and every change of stability, is a listed point or gets a remark here."""
    audit = audited(path)
    if audit.turns:
        remarks.add(f"{name!r} turns near {free} = {_places(audit.turns)}, but no point is listed.")
    for cycle in audit.changes:
        cycle.is_critical = True  # so that no regime reaches into the next step
    doubtful = doubtful + audit.changes
    for run in audit.unknown:
        low, high = (extreme(cycle.value for cycle in run) for extreme in (min, max))
        if high - low < _NEGLIGIBLE * run[0].scale[-1]:
            doubtful.append(run[0])
        else:
            remarks.add_failure(
                f"The stability of {name!r} is unknown from {free} = {low:.8g} to {high:.8g}, "
                "because its multipliers cannot be trusted there. It is not listed as an attractor."
            )
    if crowded := [cycle.value for cycle in path if cycle.has_more_outside]:
        remarks.add(
            f"From {free} = {min(crowded):.8g} to {max(crowded):.8g}, {name!r} has more unstable "
            "multipliers than are computed. Its special points are not sought there."
        )
    if doubtful:
        remarks.add(
            f"The multipliers of {name!r} cannot be trusted near {free} = {_places(doubtful)}. Its "
            "stability may change there, but no point is listed."
        )


def reviewed(branch: Branch, walk: CycleProblem, end: CycleEnd, remarks: Remarks) -> Branch:
    """Adds remarks on one end, and where the period diverges, the limit and the saddles."""
    stop, saddles = end.stop, end.waypoints
    name, last, free = repr(branch.name), walk.path[-1], walk.system.free
    worst = max(cycle.error for cycle in walk.path)
    if worst > _WORTH_A_NOTE * walk.settings.cycle_tolerance and not walk.settings.intervals:
        remarks.add(f"Some orbits of {name} are accurate only to {worst:.0e}.")
    place = f"{free} = {last.value:.8g}"
    if stop.failed:
        remarks.add_failure(f"{name} stops at {place}, with period {last.period:.6g}: {stop}.")
    # The search for attractors takes over from a stable branch, and says if it fails too.
    note = remarks.add_failure if last.is_stable and not walk.settings.search else remarks.add
    if stop is Stop.TOO_SLOW:
        note(f"{name} stops at {place}, with period {last.period:.6g}: {stop}.")
    if stop is Stop.BUDGET:
        note(
            f"{name} is cut off at {place}, with period {last.period:.6g}, where it is "
            f"{'stable' if last.is_stable else 'unstable'}: it {stop}. Raise effort for more."
        )
    if stop is Stop.NEUTRAL:
        remarks.add(f"At {place}, {name} is a family of neutral cycles; only its start is shown.")
    if stop is not Stop.PERIOD:
        return branch
    limit = limit_of(walk.path, walk.system.span) if end.limit is None else end.limit
    met = " and ".join(f"{saddle.name} ({state_text(saddle.state)})" for saddle in saddles)
    where = f", where it approaches {met}" * bool(met)
    remarks.add(f"The period of {name} diverges as {free} nears {limit:.7g}{where}.")
    for slot, period in crossings_ahead(walk.path) if walk.collocation.dynamics.is_ordinary else ():
        invaders = ", ".join(walk.system.names[i] for i in walk.collocation.slot_variables(slot))
        remarks.add(
            f"Closer to that limit than can be resolved, at a period near {period:.0f}, {name} "
            f"changes its stability{f' against {invaders}' * bool(invaders)}. No point is listed."
        )
    return dataclasses.replace(branch, limit=limit, saddles=[saddle.state for saddle in saddles])
