"""What the user should know about one end of a branch of cycles."""

import dataclasses

from bifur.continuation.orbits.cycle_problem import CycleProblem
from bifur.results.diagram_record import Branch, state_text
from bifur.results.stops import Stop
from bifur.studies.diagram.cycles.divergence import Surroundings, crossings_ahead, limiting_value
from bifur.studies.remarks import Remarks, listed

# In units of `cycle_tolerance`. A few times it is usual between changes of mesh.
_WORTH_A_NOTE = 100


def reviewed(
    branch: Branch, walk: CycleProblem, stop: Stop, surroundings: Surroundings, remarks: Remarks
) -> Branch:
    """Adds remarks, and where the period diverges, the limit and the saddles."""
    name, last, free = repr(branch.name), walk.path[-1], walk.system.free
    if walk.watch.doubtful:
        values = listed(list(dict.fromkeys(f"{value:.8g}" for value in walk.watch.doubtful)))
        remarks.add(
            f"The multipliers of {name} cannot be trusted near {free} = {values}. Its stability "
            "may change there, but no point is listed."
        )
    worst = max(cycle.error for cycle in walk.path)
    if worst > _WORTH_A_NOTE * walk.settings.cycle_tolerance and not walk.settings.intervals:
        remarks.add(f"Some orbits of {name} are accurate only to {worst:.0e}.")
    place = f"{free} = {last.value:.8g}"
    if stop.failed:
        remarks.add_failure(f"{name} stops at {place}, with period {last.period:.6g}: {stop}.")
    if stop is Stop.NEUTRAL:
        remarks.add(f"At {place}, {name} is a family of neutral cycles; only its start is shown.")
    if stop is not Stop.PERIOD:
        return branch
    saddles = surroundings.approached(walk.path)
    limit = limiting_value(walk.path, saddles)
    met = " and ".join(f"{saddle.name} ({state_text(saddle.state)})" for saddle in saddles)
    where = f", where it approaches {met}" * bool(met)
    remarks.add(f"The period of {name} diverges as {free} nears {limit:.7g}{where}.")
    for slot, period in crossings_ahead(walk.path):
        invaders = ", ".join(walk.system.names[i] for i in walk.collocation.slot_variables(slot))
        remarks.add(
            f"Closer to that limit than can be resolved, at a period near {period:.0f}, {name} "
            f"changes its stability{f' against {invaders}' * bool(invaders)}. No point is listed."
        )
    return dataclasses.replace(branch, limit=limit, saddles=[saddle.state for saddle in saddles])
