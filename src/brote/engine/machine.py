"""IR to machine code for this processor."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import llvmlite.binding as llvm

from brote.engine.ir import Module

_compiling = threading.Lock()


@dataclass(frozen=True)
class Target:
    cpu: str
    features: str
    lanes: int


@cache
def host_target() -> Target:
    try:
        features = llvm.get_host_cpu_features()
    except RuntimeError:  # some platforms do not report them; the baseline of the architecture always runs
        return Target("", "", 4)
    return Target(llvm.get_host_cpu_name(), features.flatten(), 8 if features.get("avx") else 4)


class MachineCode:
    """A compiled module. Its functions are valid while this object lives."""

    def __init__(self, module: Module, target: Target) -> None:
        with _compiling:
            llvm.initialize_native_target()
            llvm.initialize_native_asmprinter()
            triple = llvm.get_process_triple()
            machine = llvm.Target.from_triple(triple).create_target_machine(
                target.cpu, target.features, opt=1, jit=True
            )
            parsed = llvm.parse_assembly(str(module))
            parsed.triple, parsed.data_layout = triple, str(machine.target_data)
            parsed.verify()
            # The IR is already unrolled and inlined, so the full pipeline would add time and no speed.
            passes = llvm.create_new_module_pass_manager()
            passes.add_sroa_pass()
            passes.add_simplify_cfg_pass()
            passes.run(parsed, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(1)))
            self._engine = llvm.create_mcjit_compiler(parsed, machine)
            self._engine.finalize_object()

    def function(self, name: str) -> Callable[[int, int], None]:
        """A function of two addresses. Calling it releases the GIL."""
        signature = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
        return signature(self._engine.get_function_address(name))
