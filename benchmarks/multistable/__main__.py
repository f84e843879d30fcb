"""Models with several attractors, against an oracle that shares no code with bifur.

python benchmarks/multistable [count [first]] [--family NAME] [--seeds 3,17] [--held-out]
                              [--jobs N] [--cache DIR] [--all]

At three random values, each attractor that takes a twelfth of 24 random starts must be listed by
the regime and by `attractors`. None that is solved for may repel, and none may be listed twice.
The oracle needs gcc. `drawing.draw(seed, family)` rebuilds one model.
"""

import argparse
import functools
import logging
import multiprocessing
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from drawing import BY_NAME, draw, family_of
from judge import AT_AN_END, KIND_DIFFERS, LEAST_SHARE, WRONG, Finding, findings
from oracle import STARTS, answers
from runs import Runs

import bifur

SLOW = 20  # seconds of CPU
RIGHT, INCOMPLETE = "right", "incomplete"
COLUMNS = RIGHT, INCOMPLETE, WRONG, "several", KIND_DIFFERS, AT_AN_END


class Result(NamedTuple):
    seed: int
    family: str
    seconds: float
    counts: Counter
    findings: list[Finding]


@functools.cache
def warm_up():
    """So that loading the kernels is not timed."""
    logging.disable(logging.WARNING)
    bifur.diagram(bifur.Model({"x": "x*(r - x)"}, {"r": 1}), "r", (-1, 1))


def check(seed, family, folder):
    warm_up()
    case = draw(seed, family)
    truth = answers(case, seed, folder)
    found, seconds, outcome, began = [], None, WRONG, time.process_time()
    try:
        diagram = bifur.diagram(case.model(), case.parameter, case.range)
        seconds = time.process_time() - began
        for value, groups in truth.items():
            for verdict, text in findings(diagram, Runs(case, value, folder), value, groups):
                found.append(Finding(verdict, f"at {case.parameter}={value:g}, {text}"))
        if not diagram.complete:
            outcome = INCOMPLETE
            found = [Finding(INCOMPLETE, " ".join(diagram.remarks)[:300])] + [
                Finding(INCOMPLETE, text) for verdict, text in found if verdict == WRONG
            ]
        elif all(finding.verdict != WRONG for finding in found):
            outcome = RIGHT
    except Exception as error:  # noqa: BLE001 - a fault like any other
        place = traceback.extract_tb(error.__traceback__)[-1]
        found.append(Finding(WRONG, f"raised {error!r} at {place.filename}:{place.lineno}"))
        seconds = seconds or time.process_time() - began
    counts = Counter({outcome, *(finding.verdict for finding in found)})
    sizes = [[group.count for group in groups] for groups in truth.values()]
    counts["several"] = any(sum(n >= LEAST_SHARE * STARTS for n in at) > 1 for at in sizes)
    counts["unsettled"] = sum(STARTS - sum(at) for at in sizes)
    counts["starts"] = STARTS * len(sizes)
    return Result(seed, family, seconds, counts, found)


def checked(task):
    return check(*task)


def report(result, is_in_full):
    found = result.findings + ([Finding("slow", "")] if result.seconds > SLOW else [])
    found.sort(key=lambda finding: finding.verdict != WRONG)
    for verdict, text in found if is_in_full else found[:1]:
        more = f" (+{len(found) - 1} more)" if found[1:] and not is_in_full else ""
        head = f"{result.seed} {result.family} {result.seconds:.1f} s"
        print(f"{head} {verdict.upper()} {text}{more}", flush=True)


def summarize(results):
    print(f"\n{'':18}  models  {'  '.join(COLUMNS)}  unsettled  median  longest")
    for name in [*dict.fromkeys(result.family for result in results), "all"]:
        own = [result for result in results if name in (result.family, "all")]
        counts, seconds = sum((r.counts for r in own), Counter()), [r.seconds for r in own]
        cells = "  ".join(f"{counts[column]:{len(column)}}" for column in COLUMNS)
        print(
            f"{name:18}  {len(own):6}  {cells}  {counts['unsettled'] / counts['starts']:9.1%}"
            f"  {np.median(seconds):4.1f} s  {max(seconds):5.1f} s"
        )
    print("Right and wrong are of complete diagrams. Unsettled is a share of the oracle's runs.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("count", nargs="?", type=int, default=44)
    parser.add_argument("first", nargs="?", type=int, default=0)
    parser.add_argument("--family", choices=BY_NAME, metavar="NAME", help="draw only this one")
    parser.add_argument("--seeds", type=lambda text: [int(seed) for seed in text.split(",")])
    parser.add_argument("--held-out", action="store_true", help="draw the unseen families too")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--cache", type=Path, help="a folder that keeps the oracle's answers")
    parser.add_argument("--all", action="store_true", help="print every finding, not the first")
    options = parser.parse_args()
    seeds = options.seeds or range(options.first, options.first + options.count)
    results = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.cache or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        tasks = [(s, options.family or family_of(s, options.held_out), folder) for s in seeds]
        with multiprocessing.get_context("fork").Pool(options.jobs) as pool:
            for result in pool.imap(checked, tasks):
                report(result, options.all)
                results.append(result)
    summarize(results)


if __name__ == "__main__":
    main()
