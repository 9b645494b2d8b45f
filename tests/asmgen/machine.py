"""Link small programs, and run them."""

from asmgen.elf import HEADERS_SIZE, Zeroed, executable
from asmgen.linker import link
from asmgen.operands import eax, edi, edx, rsi
from asmgen.program import Program
from asmgen.shrink.passes import ALL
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
