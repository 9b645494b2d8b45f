"""Stopping a process, with ptrace, at moments when its heap can be read."""

import ctypes
import os
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import BinaryIO

from inside import InsideError
from inside.heap import Heap
from inside.twin import Twin
from inside.units import Unit, Units
from runtime.layout.state import State

Visitor = Callable[[Units, Unit], None]


class Request(IntEnum):
    TRACEME = 0
    GETREGS = 12
    DETACH = 17
    SYSCALL = 24
    SETOPTIONS = 0x4200
    SEIZE = 0x4206
    INTERRUPT = 0x4207


TRACESYSGOOD, TRACEEXEC, EXITKILL = 1, 1 << 4, 1 << 20
AT_SYSTEM_CALL = signal.SIGTRAP | 0x80
EVENT_SHIFT = 16
REGISTERS, STACK_POINTER = 27, 19  # in user_regs_struct
PROCESS_STACK_SIZE = 8 << 20
TRIES, SECONDS_BETWEEN_TRIES = 1000, 0.01

_libc = ctypes.CDLL(None, use_errno=True)


def _ptrace(request: Request, pid: int = 0, data: int = 0) -> None:
    if _libc.ptrace(request, pid, None, ctypes.c_void_p(data)) < 0:
        raise InsideError(f"cannot trace process {pid}: {os.strerror(ctypes.get_errno())}")


def _memory(pid: int) -> BinaryIO:
    return open(f"/proc/{pid}/mem", "r+b", buffering=0)


def _signal_held_up(status: int) -> int:
    is_own_stop = os.WSTOPSIG(status) == AT_SYSTEM_CALL or status >> EVENT_SHIFT
    return 0 if is_own_stop else os.WSTOPSIG(status)


def follow(twin: Twin, arguments: Sequence[str], visit: Visitor, output: int | None = None) -> tuple[int, int]:
    """Run a program and visit each unit that it compiles. Gives its process number and its status.

    Compiling and collecting both begin with a system call, so each unit is seen before it can be moved or freed.
    """
    try:
        child = subprocess.Popen([twin.path.absolute(), *arguments], stdout=output, preexec_fn=_be_traced)
    except subprocess.SubprocessError:
        raise InsideError("this system does not allow ptrace") from None
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C ends the program, and its code is still wanted
    os.waitpid(child.pid, 0)
    _ptrace(Request.SETOPTIONS, child.pid, TRACESYSGOOD | TRACEEXEC | EXITKILL)
    with _memory(child.pid) as memory:
        units = Units(Heap(memory, twin))
        _ptrace(Request.SYSCALL, child.pid)
        while os.WIFSTOPPED(status := os.waitpid(child.pid, 0)[1]):
            if status >> EVENT_SHIFT:  # it has become another program
                _ptrace(Request.DETACH, child.pid)
                continue
            for unit in units.fresh():
                visit(units, unit)
            units.forbid_reuse()
            _ptrace(Request.SYSCALL, child.pid, _signal_held_up(status))
    child.returncode = code = os.waitstatus_to_exitcode(status)
    return child.pid, code if code >= 0 else 128 - code


def _be_traced() -> None:
    _ptrace(Request.TRACEME)


def _is_collecting(pid: int, heap: Heap) -> bool:
    """The collector runs on the process's own stack, and Lisp never does."""
    registers = (ctypes.c_uint64 * REGISTERS)()
    _ptrace(Request.GETREGS, pid, ctypes.addressof(registers))
    return bool(abs(registers[STACK_POINTER] - heap.state(State.process_stack)) < PROCESS_STACK_SIZE)


def look_into(twin: Twin, pid: int, visit: Visitor) -> None:
    """Pause a running process, and visit the units that it has now."""
    for _ in range(TRIES):
        _ptrace(Request.SEIZE, pid)
        _ptrace(Request.INTERRUPT, pid)
        if not os.WIFSTOPPED(status := os.waitpid(pid, 0)[1]):
            raise InsideError(f"process {pid} has ended")
        try:
            with _memory(pid) as memory:
                if not _is_collecting(pid, heap := Heap(memory, twin)):
                    for unit in (units := Units(heap)).fresh():
                        visit(units, unit)
                    return
        finally:
            _ptrace(Request.DETACH, pid, _signal_held_up(status))
        time.sleep(SECONDS_BETWEEN_TRIES)
    raise InsideError(f"process {pid} was collecting garbage at every try")
