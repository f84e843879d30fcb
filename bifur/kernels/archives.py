"""The files that hold the kernels' machine code: one for each kind of processor."""

import io
import json
import platform
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path

import llvmlite.binding as llvm

from bifur.files import write_atomically
from bifur.version import source_digest

_MANIFEST = "manifest.json"
# By the names that LLVM has for them. A virtual machine may hide any, whatever its processor.
_X86_64_V3 = (
    "avx", "avx2", "bmi", "bmi2", "cx16", "f16c", "fma", "lzcnt", "movbe", "popcnt", "sahf",
    "sse3", "sse4.1", "sse4.2", "ssse3", "xsave",
)  # fmt: skip


@dataclass(frozen=True)
class Variant:
    """A processor as LLVM names it, and the features beyond the baseline that its code uses."""

    processor: str
    features: tuple[str, ...] = ()

    @property
    def file_name(self) -> str:
        """A name for all that the code depends on, which is not Python's version or Numba's."""
        folder = Path(__file__).parent
        shared = (folder.parent / name for name in ("arrays.py", "tolerances.py"))
        digest = source_digest(folder, "".join(file.read_text("utf-8") for file in shared))
        return f"{digest}-{sys.platform}-{platform.machine()}-{self.processor}.zip".lower()

    def target_machine(self) -> llvm.TargetMachine:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        target = llvm.Target.from_triple(llvm.get_process_triple())
        # What LLVM's loader can relocate differs by architecture.
        relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
        return target.create_target_machine(
            cpu=self.processor, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
        )


def all_variants() -> list[Variant]:
    """This architecture's variants, the fastest first. ARM's baseline has vectors already."""
    if llvm.get_process_triple().startswith("x86_64"):
        return [Variant("x86-64-v3", _X86_64_V3), Variant("x86-64")]
    return [Variant("generic")]


def fitting_variants() -> list[Variant]:
    """The variants that this processor can run."""
    try:
        present = llvm.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on some systems
        present = {}
    return [variant for variant in all_variants() if all(map(present.get, variant.features))]


@dataclass(frozen=True)
class Archive:
    """An object file for each kernel, and the functions from elsewhere that they call."""

    objects: dict[str, bytes]
    imports: list[str]
    numba_version: str

    def joined(self, other: "Archive") -> "Archive":
        imports = sorted({*self.imports, *other.imports})
        return Archive(self.objects | other.objects, imports, self.numba_version)

    def write(self, path: Path) -> None:
        manifest = {
            "kernels": [*self.objects],
            "imports": self.imports,
            "numba": self.numba_version,
        }
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for name, data in {_MANIFEST: json.dumps(manifest).encode(), **self.objects}.items():
                # A bare ZipInfo has a fixed date, so that builds can be compared.
                archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
        write_atomically(path, content.getvalue())


def read_archive(path: Path) -> Archive | None:
    """The archive, or None if the file is missing or damaged. Each member has a checksum."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read(_MANIFEST))
            objects = {name: archive.read(name) for name in manifest["kernels"]}
    except Exception:  # noqa: BLE001 - a damaged header may name any decompressor
        return None
    return Archive(objects, manifest["imports"], manifest["numba"])
