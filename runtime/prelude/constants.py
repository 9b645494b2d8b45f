"""What the prelude knows of the machine code's layout and of the kernel. Each name stands for its integer."""

from collections.abc import Iterator
from ctypes import sizeof

from asmgen.records import Field, Record
from runtime.arguments import FAILURE_BITS, Failure
from runtime.compiler.nodes import Scope, ScopeKind, Use, Variable
from runtime.layout.memory import CHUNK_BITS, CODE, GRANULE_BITS, SPACE_BITS, STATE, UNITS
from runtime.layout.objects import (
    WORD,
    Applicable,
    Array,
    Blob,
    Builtin,
    CellFlag,
    Closure,
    DataFlag,
    Entry,
    Function,
    Generator,
    Object,
    Pair,
    Table,
    Vector,
    Wrapper,
)
from runtime.layout.state import State
from runtime.layout.tags import MARK, UNSET, Type
from syscalls import constants as kernel_constants
from syscalls.errno import Errno
from syscalls.numbers import Syscall
from syscalls.structs import Elf64_Phdr, stat, termios

_RECORDS = (Pair, Object, Applicable, Closure, Builtin, Generator, Vector, Table, Entry, Wrapper, Array, Function,
            Blob, Scope, Variable)  # fmt: skip
_ENUMS = (Syscall, Errno, Failure, CellFlag, DataFlag, ScopeKind)


def _fields(record: type[Record]) -> Iterator[tuple[str, int]]:
    for name in dir(record):
        if isinstance(declared := getattr(record, name), Field):
            yield name, declared.offset


def constants() -> dict[str, int]:
    """`Pair.rest` is an offset from a tagged value, `state.module` an address and `Type.TEXT` a result of `%type`."""
    found = {name: value for name, value in vars(kernel_constants).items() if name.isupper()}
    for record in _RECORDS:
        found |= {f"{record.__name__}.{name}": offset - record.tag for name, offset in _fields(record)}
    found |= {f"state.{name}": STATE + offset for name, offset in _fields(State)}
    found |= {f"Type.{kind.name}": kind // WORD for kind in Type}
    for struct in (stat, Elf64_Phdr, termios):
        found |= {f"{struct.__name__}.{name}": getattr(struct, name).offset for name, *_ in struct._fields_}
        found[f"{struct.__name__}.size"] = sizeof(struct)
    for enum in _ENUMS:
        found |= {f"{enum.__name__}.{name}": int(member) for name, member in enum.__members__.items()}
    return found | {
        "Entry.size": Entry.size,
        "Type.UNSET": UNSET // WORD,
        "UNSET": UNSET,
        "WORD": WORD,
        "CODE": CODE,
        "UNITS": UNITS,
        "GRANULE": 1 << GRANULE_BITS,
        "CHUNK_BITS": CHUNK_BITS,
        "SPACE_BITS": SPACE_BITS,
        "PAUSE_BUCKETS": State.pauses.count,
        "FAILURES": 1 << FAILURE_BITS,
        "CROSSES": Use.CROSSES,
        "MARK": MARK,
        "else": 1,
    }
