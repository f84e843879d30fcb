"""An ensemble's file. While it runs, each finished batch is a small file in a folder beside it.

HDF5 cannot be appended to safely across a kill, but a new file can be put in place in one step.
"""

import hashlib
import json
import logging
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from bifur.arrays import Floats
from bifur.errors import FileError
from bifur.files import PathLike, make_folder, nameable, written_somewhere
from bifur.results.ensemble_record import TABLES, TEXTS, TYPES, Columns, EnsembleJob, EnsembleRecord
from bifur.store.container import (
    FORMAT_VERSION,
    Group,
    get_texts,
    put_table,
    put_texts,
    reading,
    subgroup,
    writing,
)
from bifur.store.model_group import get_model, get_settings, put_context
from bifur.version import exact_version, library_versions


def _type_of(column: str) -> Any:
    return h5py.string_dtype() if column in TEXTS else TYPES[column]


def _tables_in(file: Group) -> dict[str, Columns]:
    return {
        t: {c: (file[t][c].asstr() if c in TEXTS else file[t][c])[()] for c in columns}
        for t, columns in TABLES.items()
    }


def _fill(
    file: Group,
    job: EnsembleJob,
    samples: Mapping[str, Floats],
    labels: Mapping[str, list[str]],
    parts: Iterable[dict[str, Columns]],
) -> None:
    file.attrs.update(
        {name: getattr(job, name) for name in ("name", "parameter", "range", "has_cycles")}
    )
    put_context(file, job.model, job.settings, library_versions())
    put_table(file, "samples", samples)
    # By number, since a column's name is the user's text.
    for k, (name, texts) in enumerate(labels.items()):
        put_texts(file, f"labels/{k}", texts)
        file[f"labels/{k}"].attrs["name"] = name
    for title, columns in TABLES.items():
        group = subgroup(file, title)
        for column in columns:
            group.create_dataset(column, (0,), _type_of(column), maxshape=(None,), chunks=(1024,))
    for part in parts:
        for title, table in part.items():
            for column, values in table.items():
                target = file[title][column]
                target.resize((len(target) + len(values),))
                target[len(target) - len(values) :] = values


def save_ensemble(ensemble: EnsembleRecord, path: PathLike) -> None:
    with writing(path, "ensemble") as file:
        _fill(file, ensemble, ensemble.samples, ensemble.labels, [ensemble.tables])
        file["versions"].attrs.update(ensemble.versions)


def get_ensemble(file: Group) -> EnsembleRecord:
    (low, high), tables = file.attrs["range"].tolist(), _tables_in(file)
    count = len(tables["outcomes"]["sample"])
    for table in tables.values():
        if (
            len({*map(len, table.values())}) > 1
            or not ((table["sample"] >= 0) & (table["sample"] < count)).all()
        ):
            raise ValueError("its tables do not fit together")
    return EnsembleRecord(
        model=get_model(file),
        parameter=str(file.attrs["parameter"]),
        range=(low, high),
        name=str(file.attrs["name"]),
        has_cycles=bool(file.attrs["has_cycles"]),
        settings=get_settings(file),
        samples={name: v[()] for name, v in file["samples"].items()},
        labels={
            str(file[key].attrs["name"]): get_texts(file, key)
            for key in (f"labels/{k}" for k in range(len(file.get("labels", ()))))
        },
        tables=tables,
        versions=dict(file["versions"].attrs),
    )


class Journal:
    """The finished batches of one run."""

    def __init__(
        self,
        path: Path,
        job: EnsembleJob,
        samples: Mapping[str, Floats],
        labels: Mapping[str, list[str]],
    ) -> None:
        self.path, self.job, self.samples, self.labels = path, job, samples, labels
        self._version = exact_version()
        self._to_retry: set[range] = set()
        facts = [
            job.model.to_dict(),
            job.parameter,
            job.range,
            job.has_cycles,
            vars(job.settings),
            list(samples),
            *labels.items(),
        ]
        digest = hashlib.sha256(json.dumps(facts).encode())
        for column in samples.values():
            digest.update(np.ascontiguousarray(column).data)
        # Another run to the same file has another folder, so the two are never mixed.
        self.fingerprint = digest.hexdigest()[:12]
        self.folder = nameable(path).with_name(f"{path.name}.{self.fingerprint}.parts")
        if nameable(path).is_dir():
            raise FileError(f"cannot write {path}: it is a folder")

    def is_finished(self) -> bool:
        try:
            with reading(self.path) as file:
                # Version 0.1 stamped a file also where workers had died.
                is_vouched = "source" in file.attrs or "failed" not in get_texts(
                    file, "outcomes/status"
                )
                return is_vouched and bool(file.attrs.get("fingerprint") == self.fingerprint)
        except FileError:
            return False

    def _file_of(self, batch: range) -> Path:
        state = "retry" if batch in self._to_retry else "final"
        return self.folder / f"{batch.start}-{batch.stop}.{state}.{self._version}.h5"

    def missing(self, batches: Sequence[range]) -> list[range]:
        make_folder(self.folder)
        if any(not p.name.endswith(f".{self._version}.h5") for p in self.folder.glob("*.h5")):
            logging.getLogger("bifur").warning(
                "Another version of bifur began %s, so its samples are computed again.", self.path
            )
        return [batch for batch in batches if not self._file_of(batch).exists()]

    def keep(
        self, batch: range, rows: Mapping[str, Sequence[tuple[Any, ...]]], is_final: bool
    ) -> None:
        self._to_retry |= set() if is_final else {batch}
        with writing(self._file_of(batch), "batch") as file:
            for title, columns in TABLES.items():
                for k, column in enumerate(columns):
                    file[f"{title}/{column}"] = np.array(
                        [row[k] for row in rows[title]], dtype=_type_of(column)
                    )

    def _read(self, batch: range) -> dict[str, Columns]:
        with h5py.File(self._file_of(batch), locking=False) as file:
            return _tables_in(file)

    def finish(self, batches: Sequence[range]) -> Path:
        """Write the file, and return its path. Batches are kept while one awaits another try."""
        draft = self.folder / "whole.part"
        with self._reporting(self.path):
            with draft.open("w+b") as stream, h5py.File(stream, "w", track_order=True) as file:
                file.attrs.update(format="bifur", format_version=FORMAT_VERSION, content="ensemble")
                if not self._to_retry:
                    file.attrs.update(fingerprint=self.fingerprint, source=self._version)
                _fill(file, self.job, self.samples, self.labels, map(self._read, batches))
            with draft.open("r+b") as stream:
                os.fsync(stream.fileno())

        def move(target: Path) -> None:
            with self._reporting(target):
                draft.replace(nameable(target))

        path = written_somewhere(self.path, move)
        if path == self.path and not self._to_retry:
            shutil.rmtree(self.folder, ignore_errors=True)
        return path

    @contextmanager
    def _reporting(self, target: Path) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = error.strerror or error
            raise FileError(
                f"cannot write {target}: {cause}; the batches stay in {self.folder}"
            ) from None
