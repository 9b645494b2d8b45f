"""What each register is for in compiled code.

    rax       the value being computed        rbx       the callee
    rdx       an operation's second operand   rcx       the number of arguments
    rsi, rdi  scratch                         r8-r13    the first six arguments;  r14  a list of the others
    r15       the next free heap address      rbp       the runtime's State

Between calls, r8-r14 hold variables and operands. A callee preserves nothing.
"""

from asmgen.operands import r8, r9, r10, r11, r12, r13, r14, r15, rax, rbp, rbx, rcx, rdi, rdx, rsi

HEAP_NEXT = r15
PINNED = (rbp, HEAP_NEXT)

ARGUMENTS = (r8, r9, r10, r11, r12, r13)
MORE_ARGUMENTS = r14
VARIABLES = (*ARGUMENTS, MORE_ARGUMENTS)
SCRATCH = (rax, rcx, rdx, rsi, rdi)
UNPINNED = (*SCRATCH, rbx, *VARIABLES)
