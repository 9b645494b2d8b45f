"""System calls, and the way out when nothing more can run."""

from asmgen.builder import Asm
from asmgen.operands import Operand, Reg, byte, eax, ebx, r8, r9, r10, rdi, rdx, rsi
from asmgen.routine import Data, routine
from runtime.layout.objects import Blob
from runtime.layout.state import state
from syscalls.numbers import Syscall

KERNEL_ARGUMENTS = (rdi, rsi, rdx, r10, r8, r9)
STANDARD_OUTPUT, STANDARD_ERROR = 1, 2


def call_kernel(a: Asm, number: Syscall, *arguments: Operand) -> None:
    """Arguments are loaded from the left. rcx and r11 are lost."""
    for register, argument in zip(KERNEL_ARGUMENTS, arguments, strict=False):
        a.load(register, argument)
    a.load(eax, number)
    a.syscall()


def message(name: str, text: str) -> Data:
    """A line with its length in front."""
    line = f"lone: {text}\n".encode()
    return Data(name, __name__, lambda: [bytes([len(line)]), line])


OUT_OF_MEMORY = message("out_of_memory", "out of memory")
NO_EXECUTABLE_MEMORY = message("no_executable_memory", "executable memory denied")


@routine(never_returns=True)
def die(a: Asm, reason: Reg = ebx) -> None:
    """Write what has been printed so far, then the reason."""
    a.mov(rsi, state.output)
    a.add(rsi, Blob.contents.offset - Blob.tag)
    call_kernel(a, Syscall.write, STANDARD_OUTPUT, rsi, state.output_length)
    call_kernel(a, Syscall.write, STANDARD_ERROR, reason + 1, byte[reason])
    call_kernel(a, Syscall.exit_group, -1)  # the status is the low byte: 255
    a.ud2()
