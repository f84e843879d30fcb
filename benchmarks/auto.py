"""AUTO-07p as a peer: a generated Fortran model, linked with the installed object files."""

import os
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import sympy

from bifur.dynamics import system_of
from bifur.studies.thresholds.sympy_model import Equations

OBJECTS = sorted(Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p"), "lib").glob("*.o"))
KINDS = {
    1: "crossing",
    2: "saddle-node",
    3: "hopf",
    5: "cycle-fold",
    6: "cycle-branch-point",
    7: "period-doubling",
    8: "torus",
}
SOURCE = """SUBROUTINE FUNC(NDIM,U,ICP,PAR,IJAC,F,DFDU,DFDP)
IMPLICIT DOUBLE PRECISION (A-H,O-Z)
DIMENSION U(NDIM),ICP(*),PAR(*),F(NDIM),DFDU(NDIM,NDIM),DFDP(NDIM,*)
{body}
END SUBROUTINE
""" + "".join(
    f"SUBROUTINE {name}\nEND SUBROUTINE\n" for name in ["STPNT", "BCND", "ICND", "FOPT", "PVLS"]
)


class Auto:
    """It works on scaled variables, as bifur does. PAR(21), PAR(22), ... are the scales."""

    def __init__(self, model, parameter, span, folder):
        self.folder, self.size = Path(folder), len(model.variables)
        (self.folder / "model.f90").write_text(
            SOURCE.format(body=self._body(model, parameter, span))
        )
        start = time.perf_counter()
        compiler = [
            "gfortran",
            "-O2",
            "-fopenmp",
            "-ffree-line-length-none",
            "model.f90",
            *OBJECTS,
            "-o",
            "model",
        ]
        subprocess.run(compiler, cwd=folder, check=True)
        self.compile_seconds = time.perf_counter() - start

    @staticmethod
    def block(stem, targets):
        shared, values = sympy.cse(list(targets.values()), sympy.numbered_symbols(stem))
        pairs = [*shared, *zip(targets, values, strict=True)]
        return [f"{a} = {sympy.fcode(b, source_format='free', standard=95)}" for a, b in pairs]

    def _body(self, model, parameter, span):
        equations = Equations(system_of(model, parameter, span))
        unknowns = [*equations.variables, equations.free]
        names = sympy.symbols(f"x1:{len(unknowns) + 1}")
        rates = sympy.Matrix(equations.rates).xreplace(
            {**equations.values, **dict(zip(unknowns, names, strict=True))}
        )
        n, jacobian, block = self.size, rates.jacobian(names), self.block

        lines = [
            f"x{i + 1} = {'PAR(1)' if i == n else f'U({i + 1})'}*PAR({21 + i})"
            for i in range(n + 1)
        ]
        scales = sympy.symbols(f"s1:{n + 2}")
        lines += [f"{s} = PAR({21 + i})" for i, s in enumerate(scales)]
        lines += block("a", {f"F({i + 1})": rates[i] / scales[i] for i in range(n)})
        scaled = sympy.Matrix(n, n + 1, lambda i, j: jacobian[i, j] * scales[j] / scales[i])
        by_state = {f"DFDU({i + 1},{j + 1})": scaled[i, j] for i in range(n) for j in range(n)}
        lines += ["IF (IJAC == 0) RETURN", *block("b", by_state), "IF (IJAC == 1) RETURN"]
        return "\n".join(lines + block("c", {f"DFDP({i + 1},1)": scaled[i, n] for i in range(n)}))

    def run(self, columns=5, **constants):
        """Seconds, and the rows of fort.7: branch, point, type, label, parameter, ..."""
        given = {
            "NDIM": self.size,
            "NPAR": 36,
            "IPS": 1,
            "IRS": 0,
            "ILP": 1,
            "ICP": [1],
            "ISP": 2,
            "ISW": 1,
            "NTST": 50,
            "NCOL": 4,
            "IAD": 3,
            "NPR": 0,
            "MXBF": 0,
            "IID": 0,
            "JAC": 1,
            "ITMX": 12,
            "ITNW": 7,
            "NWTN": 3,
            "IADS": 1,
            "DSMIN": 1e-9,
            "EPSL": 1e-10,
            "EPSU": 1e-10,
            "EPSS": 1e-8,
        } | constants
        (self.folder / "fort.2").write_text(
            "".join(f"{key} = {value}\n" for key, value in given.items())
        )
        start = time.perf_counter()
        process = subprocess.Popen(
            ["./model"], cwd=self.folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        process.wait()
        seconds = time.perf_counter() - start
        rows = (line.split() for line in (self.folder / "fort.7").read_text().splitlines())
        return seconds, np.array(
            [[float(x) for x in row[:columns]] for row in rows if len(row) > 4 and row[0] != "0"]
        ).reshape(-1, columns)

    def keep_solutions(self):
        shutil.copy(self.folder / "fort.8", self.folder / "fort.3")

    def peak_megabytes(self):
        """Of the last run, repeated. A child of Python would count Python's own pages."""
        done = subprocess.run(
            ["/usr/bin/time", "-f", "%M", "./model"],
            cwd=self.folder,
            capture_output=True,
            text=True,
        )
        return int(done.stderr.split()[-1]) / 1024
