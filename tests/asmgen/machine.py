"""Link small programs, and run them."""

import struct

from asmgen.elf import HEADERS_SIZE, Zeroed, executable
from asmgen.encoder import text_of
from asmgen.linker import link
from asmgen.operands import eax, edi, edx, qword, rsi
from asmgen.program import Program
from asmgen.routine import routine
from asmgen.shrink.passes import ALL, NONE
from tests.harness import run, to_bytes

IMAGE = 0x400000
BASE = IMAGE + HEADERS_SIZE
MEMORY = Zeroed(0x500000, 0x1000)
WRITE, EXIT = 1, 60


def linked(entry, passes=ALL, table=None, **options):
    return link(Program(entry, **options), BASE, table, passes)


def write_and_exit(a, address, size):
    a.load(rsi, address)
    a.load(edx, size)
    a.load(edi, 1)
    a.load(eax, WRITE)
    a.syscall()
    a.load(edi, 0)
    a.load(eax, EXIT)
    a.syscall()
    a.ud2()


def output_of(image, folder, zeroed=MEMORY):
    path = folder / "program"
    path.unlink(missing_ok=True)
    path.write_bytes(executable(image, zeroed))
    path.chmod(0o755)
    result = run(path, seconds=5)
    assert result.status == 0
    return to_bytes(result.stdout)


def entry_of(body):
    """An entry routine that runs `body`, then traps."""

    @routine(never_returns=True, collects=True)
    def start(a):
        body(a)
        a.ud2()

    return start


def results(body, folder, *registers, **options):
    """What `body` leaves in `registers`. It must be the same with and without the passes."""

    def report(a):
        body(a)
        for index, register in enumerate(registers):
            a.mov(qword[MEMORY.address][index], register)
        write_and_exit(a, MEMORY.address, 8 * len(registers))

    plain, shrunk = (output_of(linked(entry_of(report), passes, **options), folder) for passes in (NONE, ALL))
    assert plain == shrunk
    return [value for (value,) in struct.iter_unpack("<q", plain)]


def instructions(image, owner=None):
    """As text. Those written in `owner`, or else all."""
    return [
        text_of(line.instruction, lambda label: image.addresses.get(label, 0))
        for unit in image.units
        for line in unit.lines
        if line.instruction and owner in (None, unit.owner)
    ]
