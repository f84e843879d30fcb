"""Samples of the parameters: from a table, from a CSV file, or spread over ranges."""

import csv
import io
import operator
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bifur.arrays import Floats
from bifur.errors import FileError, InputError
from bifur.files import read_text
from bifur.model import checks, names
from bifur.model.checks import MAX_ROWS
from bifur.model.model import Model
from bifur.model.specification import declared_names, parameter_named
from bifur.model.tokens import plain_signs
from bifur.studies.ensemble.summary_rows import refuse_summaries, warn_of_a_sum

_MAX_CSV_BYTES = 100 * MAX_ROWS  # room for a few full-length numbers in each line
# A spreadsheet's error, such as #DIV/0!, is no comment.
_SKIPPED = re.compile(r"sep=|```|#(?![A-Z][A-Z/0]*[!?]?(?:[,;\t]|$))")
_OPEN_CELL = re.compile(r'(?:^|[,;\t]) *+"')
_NUMERIC = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")


def _column(given: Any) -> Floats:
    """A column of numbers. A value that is not finite is kept, and fails its own sample."""
    try:
        column = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError("expected a list of numbers") from None
    if column.ndim != 1 or not len(column):
        raise InputError("expected a list of one or more numbers")
    return column


def _by_parameter(model: Model, free: str, table: Mapping[Any, Any], title: str) -> dict[str, Any]:
    result = {
        checks.checked(lambda key: parameter_named(model, _header(model, key)), key, title): value
        for key, value in table.items()
    }
    if not result or len(result) < len(table):
        raise InputError("name one or more parameters, each once", (title,))
    if free in result:
        raise InputError(f"{free} is the free parameter, so it cannot be sampled", (title,))
    return result


def _header(model: Model, key: Any) -> Any:
    """A parameter's name, also from another case if only one fits."""
    declared = declared_names(model)
    if not isinstance(key, str) or names.find(key, declared):
        return key
    folded = names.spelled_out(key.lower()).lower()
    alike = [name for name in declared if names.spelled_out(name).lower() == folded]
    return alike[0] if len(alike) == 1 else key


def _is_label(model: Model, key: Any, cells: Any) -> bool:
    """Whether a column is text. One of numbers with an unknown name is a misspelt parameter."""
    if names.find(str(_header(model, key)), model.parameters) or isinstance(cells, str):
        return False
    if not isinstance(cells, Iterable) or getattr(cells, "dtype", np.dtype("O")).kind in "fiub":
        return False
    texts = [plain_signs(c).strip() for c in cells if isinstance(c, str) and c.strip()]
    is_text = any(isinstance(cell, str) for cell in cells)
    return is_text and 2 * sum(not _NUMERIC.fullmatch(text) for text in texts) >= len(texts)


def _is_too_long(cells: Any) -> bool:
    try:
        return operator.length_hint(cells) > MAX_ROWS
    except OverflowError:  # a range may be far longer than any list
        return True


def sample_table(
    model: Model, free: str, given: Any
) -> tuple[dict[str, Floats], dict[str, list[str]]]:
    """The parameters' columns, and those of text."""
    if isinstance(given, str | os.PathLike):
        given = read_csv(Path(given), partial(_is_label, model))
    elif isinstance(given, list | tuple) and given and all(isinstance(r, Mapping) for r in given):
        keys = dict.fromkeys(key for row in given for key in row)
        given = {key: [row.get(key, np.nan) for row in given] for key in keys}
    if not hasattr(given, "items"):
        raise InputError(
            "expected a table of parameters and their values, or a CSV file", ("samples",)
        )
    for key, cells in given.items():
        if _is_too_long(cells):
            raise InputError(f"there may be at most {MAX_ROWS:,}", ("samples", str(key)))
    labels = {
        key: [checks.checked(checks.text, str(cell), "samples", str(key)) for cell in cells]
        for key, cells in given.items()
        if _is_label(model, key, cells)
    }
    for names_of_rows in getattr(given, "index", ()), *labels.values():  # pandas has an index
        refuse_summaries(names_of_rows)
    numbers = {key: cells for key, cells in given.items() if key not in labels}
    table = _by_parameter(model, free, numbers, "samples")
    columns = {
        name: checks.checked(_column, values, "samples", name) for name, values in table.items()
    }
    whole: dict[str, Any] = columns | labels
    if len({len(column) for column in whole.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in whole.items())
        raise InputError(f"the columns differ in length: {lengths}", ("samples",))
    warn_of_a_sum(columns)
    return columns, {str(key): texts for key, texts in labels.items()}


def _records(text: str) -> Iterator[tuple[int, str]]:
    """The file's records, each with the number of its first line. A quoted cell may span lines."""
    lines = enumerate(text.split("\n"), 1)
    for number, line in lines:
        if line.strip(" ,;\t") and not _SKIPPED.match(line):
            parts, is_open = [line], bool(line.count('"') % 2 and _OPEN_CELL.search(line))
            while is_open and (more := next(lines, None)):
                parts.append(more[1])
                is_open = more[1].count('"') % 2 == 0
            if is_open:
                raise InputError(f"the quote on line {number} is never closed", ("samples",))
            yield number, "\n".join(parts)


def read_csv(path: Path, is_label: Callable[[str, list[str]], bool]) -> dict[str, list[Any]]:
    """The file's columns. Commas, semicolons or tabs part the cells.

    Only beside semicolons and tabs is a comma decimal.
    """
    text = read_text(path, _MAX_CSV_BYTES)
    lines = list(_records(text))
    if len(lines) < 2:
        raise FileError(f"{path} needs a line of parameter names, then a line for each sample")
    delimiter = max(",;\t", key=lines[0][1].count)

    def cells_of(line: str) -> list[str]:
        reader = csv.reader(io.StringIO(line), delimiter=delimiter, skipinitialspace=True)
        return [cell.strip() for cell in next(reader)]

    try:
        header, *rows = (cells_of(line) for _, line in lines)
    except csv.Error as error:
        raise FileError(f"{path}: {error}") from None
    named = [name for name in header if name]
    if len(set(named)) < len(named):
        raise FileError(f"{path}, line {lines[0][0]}: a parameter is named twice")
    refuse_summaries([row[0] for row in rows])  # also where it is an index, or one of numbers
    columns: dict[str, list[Any]] = {name: [] for name in named}
    for (number, _), row in zip(lines[1:], rows, strict=True):
        # A first column with no name is an index, as pandas and R write it.
        if any(cell for k, cell in enumerate(row) if k and (k >= len(header) or not header[k])):
            raise FileError(
                f"{path}, line {number}: more cells than names on line {lines[0][0]}; the names "
                "come first, and decimals need a point"
            )
        for name, cell in zip(header, row + [""] * len(header), strict=False):
            if name:
                columns[name].append(cell)
    for name, cells in columns.items():
        if not is_label(name, cells):
            columns[name] = [
                _cell(cell, delimiter, f"{path}, line {number}, column {name!r}")
                for (number, _), cell in zip(lines[1:], cells, strict=True)
            ]
    return columns


def _cell(cell: str, delimiter: str, place: str) -> float:
    whole, comma, decimals = plain_signs(cell).partition(",")
    may_be_thousands = len(decimals) == 3 and whole.lstrip("-") != "0" and delimiter != ";"
    if comma and (delimiter == "," or may_be_thousands):
        raise FileError(
            f"{place}: {cell!r} has a comma; write decimals with a point, and no groups"
        )
    try:
        return float(plain_signs(cell).replace(",", "."))
    except ValueError:
        raise FileError(f"{place}: expected a number, not {cell!r}") from None


def spread_over(
    model: Model, free: str, ranges: Any, count: Any, method: str, seed: Any
) -> dict[str, Floats]:
    from scipy.stats import qmc

    if not isinstance(ranges, Mapping):
        raise InputError("expected a table of parameters and their ranges", ("ranges",))
    table = _by_parameter(model, free, ranges, "ranges")
    ends = {
        name: checks.checked(checks.interval, given, "ranges", name)
        for name, given in table.items()
    }
    count = checks.count(count, 1, MAX_ROWS, "count")
    seed = checks.count(seed, 0, MAX_ROWS, "seed")
    makers = {"sobol": qmc.Sobol, "lhs": qmc.LatinHypercube}
    maker = makers[names.resolve(method, makers, "method")](len(ends), seed=seed)
    # Sobol points are best in powers of two, and SciPy warns of any other count.
    drawn = 1 << (count - 1).bit_length() if isinstance(maker, qmc.Sobol) else count
    unit = maker.random(drawn)[:count]
    return {
        name: low + (high - low) * unit[:, k] for k, (name, (low, high)) in enumerate(ends.items())
    }


def given_or_drawn(
    model: Model, free: str, samples: Any, ranges: Any, count: Any, method: str, seed: Any
) -> tuple[dict[str, Floats], dict[str, list[str]]]:
    """The samples, from a table or drawn from ranges: columns of numbers, and of text."""
    if (samples is None) == (ranges is None):
        raise InputError("give either samples, or ranges to draw them from")
    if ranges is None:
        return sample_table(model, free, samples)
    return spread_over(model, free, ranges, count, method, seed), {}
