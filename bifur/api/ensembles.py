"""`bifur.ensemble`, and what it returns."""

import logging
import numbers
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bifur.api.arguments import checked_model, checked_settings
from bifur.api.diagrams import Diagram, diagram
from bifur.api.summarised import Summarised
from bifur.errors import InputError
from bifur.files import PathLike
from bifur.model import checks
from bifur.model.model import Model
from bifur.model.specification import parameter_named, range_of
from bifur.reports.export import table_of
from bifur.results.ensemble_record import EnsembleJob, EnsembleRecord
from bifur.results.settings import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bifur.store.ensemble_file import Journal

_LARGEST_BATCH = 100  # in samples
# A sample with cycles takes longer, and a kill loses the batches that are under way.
_LARGEST_BATCH_WITH_CYCLES = 25
# So that a small ensemble, too, is shared among the workers.
_FEWEST_BATCHES = 16
# More local processes than this are surely a slip.
_MAX_WORKERS = 1024


class Ensemble(Summarised, EnsembleRecord):
    """The points and regimes of a diagram for each sample. `bifur.ensemble` makes one.

    Attributes:
        samples: Each sampled parameter's values.
        labels: The columns of text that came with the samples.
        tables: The "outcomes", "points" and "regimes", each with a column "sample".
        parameter: The one that varies in each diagram.
        range: Its least and greatest value.
        has_cycles: Whether cycles were sought.
        model: The equations.
        name: For headings and files.
        settings: Those that it was computed with.
        versions: Of bifur, Python and the libraries.
    """

    _file: Path | None = None  # the one asked for, unless that could not be written

    def diagram(self, sample: int) -> Diagram:
        """Compute one sample's whole diagram again.

        Args:
            sample: Its number, from 0.

        Returns:
            The diagram.

        Raises:
            BifurError: If there is no such sample.
        """
        if not (isinstance(sample, numbers.Integral) and 0 <= sample < len(self)):
            raise InputError(f"the samples are numbered from 0 to {len(self) - 1}")
        model = self.model.with_parameters(
            {name: values[sample] for name, values in self.samples.items()}
        )
        return diagram(
            model, self.parameter, self.range, cycles=self.has_cycles, settings=self.settings
        )

    def plot(self, *, log: bool | str | None = None, file: PathLike | None = None) -> "Figure":
        """Draw the spread of each threshold, and the regimes along the range.

        Args:
            log: "x" for a logarithmic parameter, or "none". By default bifur chooses.
            file: Also save the figure there, as .png, .pdf or .svg.

        Returns:
            The Matplotlib figure.

        Raises:
            BifurError: If an argument is faulty, or the file cannot be written.
        """
        from bifur.plots.canvas import save_figure
        from bifur.plots.ensemble_figure import plot_ensemble

        return save_figure(plot_ensemble(self, log, file is None), file)

    def save(self, path: PathLike) -> None:
        """Write an HDF5 file that `bifur.load` reads back exactly.

        Args:
            path: The file. One that exists is replaced in one step.

        Raises:
            BifurError: If the file cannot be written.
        """
        from bifur.store.ensemble_file import save_ensemble

        save_ensemble(self, path)

    def to_dataframe(self, table: str = "samples") -> Any:
        """The numbers as a table.

        Args:
            table: "samples", with their thresholds; "points" or "regimes".

        Returns:
            A pandas DataFrame.

        Raises:
            BifurError: If there is no such table, or pandas is not installed.
        """
        return table_of(self, table).dataframe()


def ensemble(
    model: Model,
    parameter: str,
    range: Sequence[float] | None = None,
    samples: Any = None,
    executor: Any = None,
    *,
    ranges: Mapping[str, Sequence[float]] | None = None,
    count: int = 256,
    method: str = "sobol",
    seed: int = 0,
    cycles: bool = False,
    file: PathLike | None = None,
    workers: int | None = None,
    progress: bool | None = None,
    settings: Settings | None = None,
) -> Ensemble:
    """Compute a diagram for each sample of the other parameters.

    Args:
        model: The equations.
        parameter: The one that varies in each diagram.
        range: (low, high). By default, that in the model's `ranges`.
        samples: A table of parameters and their values, or a CSV file.
        executor: A concurrent.futures executor or a Dask client. By default, local processes.
        ranges: In place of `samples`: parameters, each with a (low, high) to draw from.
        count: How many samples are drawn.
        method: "sobol", or "lhs" for a Latin hypercube.
        seed: Of the drawing.
        cycles: Whether to follow cycles too.
        file: Results stream to this HDF5 file, and the same call resumes an interrupted run.
        workers: How many local processes; by default one for each core.
        progress: Whether to show a bar; by default only on a terminal.
        settings: The choices of `bifur.Settings`.

    Returns:
        The ensemble. A sample that fails is listed in its `failures`, and the rest go on.

    Raises:
        BifurError: If an argument or the table is faulty, or the executor breaks.
    """
    from bifur.store.container import reading
    from bifur.store.ensemble_file import Journal, get_ensemble
    from bifur.studies.ensemble.samples import given_or_drawn

    parameter = parameter_named(checked_model(model), parameter)
    workers = None if workers is None else checks.count(workers, 1, _MAX_WORKERS, "workers")
    table, labels = given_or_drawn(model, parameter, samples, ranges, count, method, seed)
    job = EnsembleJob(
        model=model, parameter=parameter, range=range_of(model, parameter, range),
        name=checks.text(model.name), has_cycles=cycles, settings=checked_settings(settings),
    )  # fmt: skip
    with tempfile.TemporaryDirectory(prefix="bifur-") as folder:
        path = Path(folder, "ensemble.h5") if file is None else Path(file)
        shows_bar = sys.stderr.isatty() if progress is None else progress
        path = _run(Journal(path, job, table, labels), executor, workers, shows_bar)
        with reading(path) as stored:
            result = Ensemble(**vars(get_ensemble(stored)))
    if file is not None:
        vars(result)["_file"] = path
    if not result.complete:
        logging.getLogger("bifur.results").warning("%s", " ".join(result.remarks))
    return result


def _run(journal: "Journal", executor: Any, workers: int | None, shows_bar: bool) -> Path:
    """Compute the batches that the journal lacks, and return the finished file."""
    from rich.console import Console
    from rich.progress import Progress

    from bifur.kernels import library
    from bifur.studies.ensemble.batches import Batch
    from bifur.studies.ensemble.dispatch import Dispatcher

    job, table = journal.job, journal.samples
    total = len(next(iter(table.values())))
    dispatcher = Dispatcher(job, table, executor, workers)
    if journal.is_finished():
        return journal.path
    # By the job alone, so that a resumed run has the same batches.
    largest = _LARGEST_BATCH_WITH_CYCLES if job.has_cycles else _LARGEST_BATCH
    size = max(1, min(largest, total // _FEWEST_BATCHES))
    batches = [range(start, min(start + size, total)) for start in range(0, total, size)]
    missing = journal.missing(batches)
    library.loaded()  # if they must be compiled, then once here and not in each worker
    with Progress(console=Console(stderr=True), disable=not shows_bar, transient=True) as bar:
        task = bar.add_task("Samples", total=total, completed=total - sum(map(len, missing)))

        def keep(batch: range, outcome: Batch) -> None:
            journal.keep(batch, *outcome)
            bar.advance(task, len(batch))
            logging.getLogger("bifur").info("%d of %d samples", bar.tasks[0].completed, total)

        dispatcher.run(missing, keep)
    return journal.finish(batches)
