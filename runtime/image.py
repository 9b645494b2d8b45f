"""Putting the runtime together: the upward calls bound, the prelude packed, and all of it linked."""

from asmgen import elf
from asmgen.linker import Image, link
from asmgen.operands import Label
from asmgen.program import Program
from runtime.compiler.forms import handler_table
from runtime.compiler.units import compile_and_call
from runtime.heap.collect import nursery_size, stressed_nursery_size
from runtime.hooks import checked, node_handlers, uncompiled
from runtime.layout.memory import IMAGE, PAGE, STATE
from runtime.layout.registers import PINNED
from runtime.prelude.assemble import prelude_forms
from runtime.prelude.definitions import Prelude
from runtime.prelude.loader import LOADER_END
from runtime.prelude.pack import Stream, pack
from runtime.primitives.checking import check_and_run
from runtime.primitives.declarations import INTERNAL
from runtime.start import CALL_TABLE, start
from runtime.variants import PLAIN, Variant

MEMORY = elf.Zeroed(STATE, LOADER_END + PAGE - STATE)


def prelude_of(version: str, variant: Variant = PLAIN) -> Prelude:
    modules = {**variant.modules, "": INTERNAL}
    return Prelude(modules, variant.overriding(prelude_forms(modules, version, variant.lisp)))


def builtin_names(prelude: Prelude) -> list[str]:
    """By number. The executable does not hold them."""
    return list(Stream(prelude).numbers)


def link_runtime(prelude: Prelude, stress: bool = False) -> Image:
    """With `stress`, nearly every safe point collects."""
    bindings: dict[Label, Label] = {
        uncompiled: compile_and_call,
        checked: check_and_run,
        node_handlers: handler_table,
        **pack(prelude),
    }
    if stress:
        bindings[nursery_size] = stressed_nursery_size
    return link(Program(start, PINNED, bindings), IMAGE + elf.HEADERS_SIZE, CALL_TABLE)
