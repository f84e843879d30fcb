"""What the user should know about a search for attractors."""

from collections import defaultdict

from bifur.continuation.dynamics import Study
from bifur.results.diagram_record import Regime
from bifur.studies.diagram.attractors.survey import Survey
from bifur.studies.remarks import Remarks, listed

_EXPLANATIONS = {
    "blow-up": "runs grow without bound",
    "left the orthant": "runs leave the nonnegative orthant",
    "left the bounds": "runs leave the bounds, or an angle keeps turning",
    "undefined": "runs reach a state where the equations are undefined or singular",
    "lingers": "a population falls below 1e-280, and would take for ever to come back",
    "neutral": "runs end on neutral cycles or at equilibria that do not attract their neighbours",
}


def explain(survey: Survey, regimes: list[Regime], remarks: Remarks) -> None:
    """Why each regime without an attractor has none, and what the others may lack."""
    free, spans = survey.system.free, defaultdict[str, list[str]](list)
    for regime in (regime for regime in regimes if not regime.attractors):
        inside = survey.tracks.between(regime.low, regime.high)
        outcomes = {outcome for each in inside for outcome in each.outcomes}
        text = " or ".join(words for outcome, words in _EXPLANATIONS.items() if outcome in outcomes)
        is_open = any(each.outcomes == {"not settled"} for each in inside)
        if not survey.tracks.is_negligible(regime.low, regime.high):
            spans["" if is_open else text].append(f"{regime.low:.6g} to {regime.high:.6g}")
    for text, places in spans.items():
        if text:
            remarks.add(f"For {free} from {listed(places)}, {text}.")
        else:
            remarks.add_failure(
                f"For {free} from {listed(places)}, no attractor was found: runs did not settle. "
                "Narrow the range, raise effort, give a typical state as `initial`, or look at a "
                "run with `simulate`."
            )
    _remark_on_shortfalls(survey, remarks)
    if survey.met_several_turns and (caveat := survey.system.dynamics.caveat(Study.CYCLES)):
        remarks.add(caveat)
    attractors = [attractor for regime in regimes for attractor in regime.attractors]
    if names := {
        a.name: None
        for a in attractors
        if a.approximate and a.kind == "equilibrium" and max(a.exponents) >= 0
    }:
        remarks.add(
            f"Runs settle on {listed([repr(name) for name in names])}, though an eigenvalue is "
            "zero there. The approach is slow, and only simulation shows it."
        )


def _remark_on_shortfalls(survey: Survey, remarks: Remarks) -> None:
    """Where the work ran out before the search was done."""
    free, remedy = survey.system.free, "Narrow the range, or raise effort."
    if values := survey.still_finding():
        places = listed([f"{value:.6g}" for value in values])
        remarks.add_failure(
            f"The search used up its work while new attractors still appeared, at {free} = "
            f"{places}. There may be more. {remedy}"
        )
    if spans := survey.edges.unplaced():
        places = listed([f"{low:.6g} to {high:.6g}" for low, high in spans])
        remarks.add_failure(
            f"For {free} from {places}, the search used up its work before it knew how far each "
            f"attractor lasts. {remedy}"
        )
    if values := survey.unsettled():
        places = listed([f"{value:.6g}" for value in values])
        remarks.add_failure(
            f"At {free} = {places}, some runs did not settle, so something else may attract there "
            "too. Look at a run with `simulate`."
        )
