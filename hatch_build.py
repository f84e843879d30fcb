"""The build hook that compiles the kernels into the wheel, so that no first run waits."""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags

SHIPPED = "bifur/kernels/shipped"


class KernelsHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="bifur-")
        is_editable = version == "editable"
        folder = Path(self.root, SHIPPED) if is_editable else Path(self._scratch.name)
        try:
            self._compile_into(folder)
        except Exception as error:  # noqa: BLE001 - whatever failed, bifur can compile later
            self.app.display_warning(f"The kernels will be compiled on first use: {error}")
            return
        if not is_editable:
            build_data["force_include"][str(folder)] = SHIPPED
            build_data["pure_python"] = False
            build_data["tag"] = f"py3-none-{_platform()}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

    def _compile_into(self, folder: Path) -> None:
        sys.path.insert(0, self.root)
        from bifur.kernels.archives import all_variants, read_archive
        from bifur.kernels.building import build

        variants = all_variants()
        if all(read_archive(folder / variant.file_name) for variant in variants):
            return
        archives = build(variants)
        shutil.rmtree(folder, ignore_errors=True)  # those of older source code
        for variant, archive in zip(variants, archives, strict=True):
            archive.write(folder / variant.file_name)


def _platform() -> str:
    """The kernels are linked when they are loaded, so no version of the C library matters."""
    return next(tag for tag in platform_tags() if not tag.startswith(("manylinux", "musllinux")))
