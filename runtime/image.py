"""Putting the runtime together: the upward calls bound, the prelude packed, and all of it linked."""

from collections.abc import Sequence
from pathlib import Path

from asmgen import elf
from asmgen.linker import Image, link
from asmgen.operands import Label
from asmgen.program import Program
from asmgen.routine import Data
from runtime.compiler.forms import handler_table
from runtime.compiler.units import compile_and_call
from runtime.heap.collect import nursery_size, stressed_nursery_size
from runtime.hooks import checked, node_handlers, packed_prelude, uncompiled
from runtime.layout.memory import IMAGE, PAGE, STATE
from runtime.layout.registers import PINNED
from runtime.packing.compress import compress
from runtime.prelude.assemble import prelude_forms
from runtime.prelude.loader import LONGEST_SPELLING, SPELLING
from runtime.prelude.pack import Prelude
from runtime.primitives.checking import check_and_run
from runtime.primitives.declarations import INTERNAL, MODULES
from runtime.primitives.exports import Modules
from runtime.start import CALL_TABLE, entry_point

MEMORY = elf.Zeroed(STATE, SPELLING + LONGEST_SPELLING + PAGE - STATE)


def link_runtime(version: str, modules: Modules = MODULES, lisp: Sequence[Path] = (), stress: bool = False) -> Image:
    """With `stress`, nearly every safe point collects."""
    modules = {**modules, "": INTERNAL}
    prelude = Prelude(modules, prelude_forms(modules, version, lisp))
    packed = compress(b"".join(prelude.tokens().values()))
    bindings: dict[Label, Label] = {
        uncompiled: compile_and_call,
        checked: check_and_run,
        node_handlers: handler_table,
        packed_prelude: Data("packed_prelude", "runtime.prelude", lambda: [packed]),
    }
    if stress:
        bindings[nursery_size] = stressed_nursery_size
    return link(Program(entry_point(prelude), PINNED, bindings), IMAGE + elf.HEADERS_SIZE, CALL_TABLE)
