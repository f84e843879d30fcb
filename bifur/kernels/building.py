"""Compiling all kernels, for a wheel or on first use. Other processes do it, and import Numba."""

import contextlib
import functools
import os
import subprocess
import tempfile
from pathlib import Path

from bifur.children import python_command
from bifur.errors import BifurError
from bifur.kernels.archives import Archive, Variant, read_archive

# Each process compiles the functions that its kernels share, so that more of them gain little.
_MOST_PROCESSES = 2


class CompileError(BifurError):
    """The kernels could not be compiled."""


def build(variants: list[Variant]) -> list[Archive]:
    """An archive for each variant. Numba's public path takes longer, so it is the second try."""
    try:
        return _build_by("direct", variants)
    except CompileError:
        return _build_by("public", variants)


def _build_by(path: str, variants: list[Variant]) -> list[Archive]:
    command, environment = python_command("bifur.kernels.compiler")
    # Numba's settings could tie the code to this machine, or make it call Numba.
    environment = {name: text for name, text in environment.items() if name[:6] != "NUMBA_"}
    environment |= {"NUMBA_CPU_NAME": "generic", "NUMBA_DISABLE_INTEL_SVML": "1"}
    shares = min(_MOST_PROCESSES, os.cpu_count() or 1)
    processors = [variant.processor for variant in variants]
    with contextlib.ExitStack() as stack:
        try:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="bifur-"))
            folders = [Path(scratch, str(share)) for share in range(shares)]
            children = []
            for share, folder in enumerate(folders):
                folder.mkdir()
                child = subprocess.Popen(
                    [*command, path, str(share), str(shares), str(folder), *processors],
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=stack.enter_context((folder / "log").open("wb")),
                )
                children.append(stack.enter_context(child))
                stack.callback(child.kill)
        except OSError as error:
            raise CompileError(f"cannot compile bifur's kernels: {error}") from None
        for child in children:
            child.wait()
        return [
            functools.reduce(Archive.joined, (_result(folder, variant) for folder in folders))
            for variant in variants
        ]


def _result(folder: Path, variant: Variant) -> Archive:
    archive = read_archive(folder / variant.file_name)
    if archive is None:
        lines = (folder / "log").read_text("utf-8", "replace").strip().splitlines()
        cause = lines[-1] if lines else "the compiler's process was stopped"
        raise CompileError(f"cannot compile bifur's kernels: {cause}")
    return archive
