"""The data folder: results as HDF5 files, and an SQLite index of the jobs and the models."""

import contextlib
import json
import os
import secrets
import sqlite3
import threading
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from bifur.errors import FileError
from bifur.files import make_folder
from bifur.service.faults import Refusal

_SCHEMA_VERSION = 1
_TABLES = """
CREATE TABLE IF NOT EXISTS models (id TEXT PRIMARY KEY, model TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS jobs (
    id TEXT PRIMARY KEY, kind TEXT NOT NULL, name TEXT NOT NULL, status TEXT NOT NULL,
    created TEXT NOT NULL, finished TEXT, attempts INTEGER NOT NULL DEFAULT 0,
    error TEXT, request TEXT, result TEXT
);
CREATE INDEX IF NOT EXISTS by_status ON jobs (status);
"""
_BRIEF = "id, kind, name, status, created, finished, error"
_JSON = ("model", "error", "request", "result")
# A job that was running at two crashes may have caused them.
_MAX_ATTEMPTS = 2

Row = dict[str, Any]


def new_id() -> str:
    return secrets.token_hex(8)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


class Index:
    """The jobs and the models. A result's file is in place before its job is marked as done."""

    def __init__(self, folder: Path, limit_megabytes: int) -> None:
        self.limit_megabytes = limit_megabytes
        make_folder(folder / "results")
        self.folder = folder.resolve()
        self._lock = threading.Lock()
        self._claim = _claimed(folder)
        path = folder / "index.sqlite"
        try:
            self._database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            self._database.row_factory = sqlite3.Row
            if self._database.execute("PRAGMA user_version").fetchone()[0] > _SCHEMA_VERSION:
                raise FileError(f"{path} was written by a newer bifur; upgrade it")
            self._database.executescript(
                f"PRAGMA journal_mode = WAL; {_TABLES} PRAGMA user_version = {_SCHEMA_VERSION};"
            )
        except sqlite3.Error as error:
            raise FileError(f"cannot use {path}: {error}") from None

    def _query(self, statement: str, *values: Any) -> list[Row]:
        with self._lock:
            rows = self._database.execute(statement, values).fetchall()
        return [
            {key: json.loads(v) if v and key in _JSON else v for key, v in dict(row).items()}
            for row in rows
        ]

    def file_of(self, job: str) -> Path:
        return self.folder / "results" / f"{job}.h5"

    @property
    def stored_megabytes(self) -> float:
        """The size of the results and of what the index holds, without its freed room."""
        (pages,) = self._query(
            "SELECT (page_count - freelist_count) * page_size AS size "
            "FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
        )
        size = pages["size"]
        with os.scandir(self.folder / "results") as entries:
            for entry in entries:
                with contextlib.suppress(FileNotFoundError):
                    size += entry.stat().st_size
        return float(size) / 10**6

    def check_space(self, coming_bytes: int = 0, *, is_written: bool = False) -> None:
        """Refuse if the folder would pass its limit. The caller removes what `is_written`."""
        if (size := self.stored_megabytes + coming_bytes / 10**6) > self.limit_megabytes:
            state = "this would bring" if coming_bytes or is_written else "results have brought"
            raise Refusal(
                507, "service",
                f"{state} the data folder to {size:,.1f} MB, over its limit of "
                f"{self.limit_megabytes:,} MB. Nothing was deleted. Delete results that you no "
                "longer need, or start the service with a higher --data-limit",
            )  # fmt: skip

    def add_model(self, model: str, table: Row) -> None:
        if self.model(model) is None:
            self.check_space(len(json.dumps(table)))
        self._query("INSERT OR IGNORE INTO models VALUES (?, ?)", model, json.dumps(table))

    def model(self, model: str) -> Row | None:
        rows = self._query("SELECT model FROM models WHERE id = ?", ascii(model)[1:-1])
        return rows[0]["model"] if rows else None

    def models(self) -> dict[str, Row]:
        return {row["id"]: row["model"] for row in self._query("SELECT * FROM models")}

    def add_job(self, job: str, kind: str, name: str, request: Row) -> None:
        self._query(
            "INSERT INTO jobs (id, kind, name, status, created, request) "
            "VALUES (?, ?, ?, 'queued', ?, ?)",
            job, kind, name, _now(), json.dumps(request),
        )  # fmt: skip

    def add_upload(self, job: str, name: str, result: Row) -> None:
        self._query(
            "INSERT INTO jobs (id, kind, name, status, created, finished, result) "
            "VALUES (?, 'upload', ?, 'done', ?, ?, ?)",
            job, name, _now(), _now(), json.dumps(result),
        )  # fmt: skip

    def start(self, job: str) -> None:
        self._query("UPDATE jobs SET status = 'running', attempts = attempts + 1 WHERE id = ?", job)

    def put_back(self, job: str) -> None:
        self._query("UPDATE jobs SET status = 'queued', attempts = attempts - 1 WHERE id = ?", job)

    def finish(self, job: str, status: str, *, result: Any = None, error: Any = None) -> None:
        self._query(
            "UPDATE jobs SET status = ?, finished = ?, result = ?, error = ? WHERE id = ?",
            status, _now(), json.dumps(result), json.dumps(error), job,
        )  # fmt: skip

    def job(self, job: str, field: str = "id") -> Row:
        rows = self._query(f"SELECT {_BRIEF}, result FROM jobs WHERE id = ?", ascii(job)[1:-1])
        if not rows:
            raise Refusal(404, field, f"there is no job {job[:40]!r}")
        return rows[0]

    def finished_file(self, job: str, field: str = "id") -> Path:
        if (status := self.job(job, field)["status"]) != "done":
            raise Refusal(409, field, f"this job has no result: its status is {status!r}")
        if not self.file_of(job).is_file():
            raise Refusal(410, field, "this job's file was removed from the data folder")
        return self.file_of(job)

    def request(self, job: str) -> Row:
        rows = self._query("SELECT request FROM jobs WHERE id = ?", job)
        return (rows[0]["request"] if rows else None) or {}

    def jobs(self, status: str | None, limit: int, offset: int) -> list[Row]:
        return self._query(
            f"SELECT {_BRIEF} FROM jobs WHERE status = coalesce(?, status) "
            "ORDER BY rowid DESC LIMIT ? OFFSET ?",
            status, limit, offset,
        )  # fmt: skip

    def remove(self, job: str) -> None:
        self._query("DELETE FROM jobs WHERE id = ?", job)
        self.file_of(job).unlink(missing_ok=True)

    def recover(self) -> list[str]:
        """Clean up after a stop of any kind, and return the jobs still to run, oldest first."""
        for draft in (self.folder / "results").glob(".*.part"):
            draft.unlink(missing_ok=True)
        for row in self._query("SELECT id, attempts FROM jobs WHERE status = 'running'"):
            if row["attempts"] >= _MAX_ATTEMPTS:
                cause = "the service was stopped twice while this job ran"
                self.finish(row["id"], "failed", error={"field": "job", "cause": cause})
        self._query("UPDATE jobs SET status = 'queued' WHERE status = 'running'")
        rows = self._query("SELECT id FROM jobs WHERE status = 'queued' ORDER BY rowid")
        return [row["id"] for row in rows]

    def close(self) -> None:
        with self._lock:
            self._database.close()
        self._claim.close()


def _claimed(folder: Path) -> sqlite3.Connection:
    """A lock that ends with this process, on every system, and leaves the index readable."""
    try:
        claim = sqlite3.connect(
            folder / "lock", timeout=1, isolation_level=None, check_same_thread=False
        )
        claim.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error:
        raise FileError(f"another service uses {folder}; choose another with --data") from None
    return claim
