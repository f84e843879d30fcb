"""From LLVM's language to an object file for one kind of processor."""

import llvmlite.binding as llvm

from bifur.kernels.archives import Variant
from bifur.kernels.compiler.entries import entry_module
from bifur.kernels.jit import Entry


def linked(entry: Entry, body_code: str, body_name: str) -> llvm.ModuleRef:
    """A module that shows only its entry, so that LLVM may inline, change or drop the rest."""
    module = llvm.parse_assembly(body_code)
    opening = entry_module(entry, body_name)
    opening.triple, opening.data_layout = module.triple, module.data_layout
    module.link_in(llvm.parse_assembly(str(opening)))
    for value in [*module.functions, *module.global_variables]:
        if not value.is_declaration and value.name != entry.name:
            value.linkage = "internal"
    module.verify()
    return module


def emit(module: llvm.ModuleRef, variant: Variant) -> tuple[bytes, set[str]]:
    """The object file, and the names of what it needs from elsewhere."""
    module, machine = module.clone(), variant.target_machine()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    # The loops are short, and those that gain from vectors are written with `lanes`.
    options.loop_vectorization = options.slp_vectorization = False
    options.loop_unrolling = options.loop_interleaving = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    declared = {v.name for v in [*module.functions, *module.global_variables] if v.is_declaration}
    return machine.emit_object(module), {name for name in declared if not name.startswith("llvm.")}
