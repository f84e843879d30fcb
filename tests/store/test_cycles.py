"""Cycles in HDF5 files."""

import h5py
from helpers import case_named, cycles_of, diagram_of

import bifur


def test_cycles_are_stored_exactly_and_solved_again(tmp_path):
    for diagram in diagram_of(case_named("herd: w6")), diagram_of(case_named("slow-switch")):
        diagram.save(tmp_path / "run.h5")
        stored, branch = bifur.load(tmp_path / "run.h5"), cycles_of(diagram)[0]
        assert stored == diagram
        solutions = stored.at(branch.values[5:7].mean())
        assert solutions == diagram.at(branch.values[5:7].mean())
        assert "cycle" in [solution.kind for solution in solutions]
        with h5py.File(tmp_path / "run.h5") as file:
            assert len(file[f"branches/{len(diagram.branches) - 1}/multipliers"]) == len(
                branch.values
            )
    line = diagram.plot(["period", "x + A"], file=tmp_path / "a.png").axes[0].lines[0]
    assert line.get_ydata()[0] == branch.periods[0]
