"""What the user should know about a branch of cycles."""

import dataclasses

from bifur.continuation.dynamics import Study
from bifur.continuation.orbits.audit import audited
from bifur.continuation.orbits.collocation import Collocation
from bifur.continuation.orbits.cycle import Cycle
from bifur.continuation.orbits.period_growth import limit_of
from bifur.results.diagram_record import Branch
from bifur.results.solutions import state_text
from bifur.results.stops import Stop
from bifur.studies.diagram.cycles.branch_ends import CycleEnd
from bifur.studies.diagram.cycles.divergence import crossings_ahead
from bifur.studies.diagram.cycles.walks import Walk
from bifur.studies.remarks import Remarks, listed
from bifur.tolerances import INVISIBLE

# In units of `cycle_tolerance`. A few times it is usual between changes of mesh.
_NOTABLE_ERROR = 100


def _places(cycles: list[Cycle]) -> str:
    return listed(list(dict.fromkeys(f"{cycle.value:.8g}" for cycle in cycles)))


def review_path(
    name: str, free: str, path: list[Cycle], untrusted: list[Cycle], remarks: Remarks
) -> None:
    """Remark on each turn, and each change of stability, that is no listed point."""
    audit = audited(path)
    if audit.turns:
        remarks.add(f"{name!r} turns near {free} = {_places(audit.turns)}, but no point is listed.")
    for cycle in audit.changes:
        cycle.is_critical = True  # so that no regime reaches into the next step
    untrusted = untrusted + audit.changes
    for run in audit.unknown:
        low, high = (extreme(cycle.value for cycle in run) for extreme in (min, max))
        if high - low < INVISIBLE * run[0].scale[-1]:
            untrusted.append(run[0])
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
    if untrusted:
        remarks.add(
            f"The multipliers of {name!r} cannot be trusted near {free} = {_places(untrusted)}. "
            "Its stability may change there, but no point is listed."
        )


def review_forcing(name: str, collocation: Collocation, remarks: Remarks) -> None:
    if any(len(b) > 1 and collocation.feels_other_period(b) for b in collocation.absent_blocks):
        remarks.add(
            f"The forcing acts on the invaders of {name!r}, but not on that cycle. Its "
            "stability against them rests on averaged rates, and is only approximate."
        )


def reviewed(branch: Branch, walk: Walk, end: CycleEnd, remarks: Remarks) -> Branch:
    """Remark on one end. Where the period diverges, the branch gets its limit and saddles."""
    stop, saddles = end.stop, end.waypoints
    collocation, path = walk.start.collocation, walk.events.path
    system, settings = collocation.face.system, collocation.settings
    name, last, free = repr(branch.name), path[-1], system.free
    worst = max(cycle.error for cycle in path)
    if worst > _NOTABLE_ERROR * settings.cycle_tolerance and not settings.intervals:
        remarks.add(f"Some orbits of {name} are accurate only to {worst:.0e}.")
    place = f"{free} = {last.value:.8g}"
    if stop.failed:
        remarks.add_failure(f"{name} stops at {place}, with period {last.period:.6g}: {stop}.")
    # The search for attractors takes over from a stable branch, and says if it fails too.
    note = remarks.add_failure if last.is_stable and not settings.search else remarks.add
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
    limit = limit_of(path, system.span) if end.limit is None else end.limit
    met = " and ".join(f"{saddle.name} ({state_text(saddle.state)})" for saddle in saddles)
    where = f", where it approaches {met}" if met else ""
    remarks.add(f"The period of {name} diverges as {free} nears {limit:.7g}{where}.")
    for slot, period in (
        crossings_ahead(path) if collocation.dynamics.supports(Study.CONNECTIONS) else ()
    ):
        invaders = ", ".join(system.names[i] for i in collocation.slot_variables(slot))
        against = f" against {invaders}" if invaders else ""
        remarks.add(
            f"Closer to that limit than can be resolved, at a period near {period:.0f}, {name} "
            f"changes its stability{against}. No point is listed."
        )
    return dataclasses.replace(branch, limit=limit, saddles=[saddle.state for saddle in saddles])
