"""An executable of the runtime's shape that writes its segment to standard output."""

from ctypes import sizeof

from keystone import KS_ARCH_X86, KS_MODE_64, Ks

from syscalls import constants as k
from syscalls.numbers import Syscall
from syscalls.structs import Elf64_Ehdr, Elf64_Phdr

BASE = 0x400000
HEADER_COUNT = 5
CODE_OFFSET = sizeof(Elf64_Ehdr) + HEADER_COUNT * sizeof(Elf64_Phdr)


def mock_runtime(mark=b""):
    """`mark` ends the file, to tell one runtime from another."""
    program = f"""
        mov ebx, {BASE + CODE_OFFSET - sizeof(Elf64_Phdr):#x}
        mov rsi, [rbx + {Elf64_Phdr.p_vaddr.offset:#x}]
        mov rdx, [rbx + {Elf64_Phdr.p_memsz.offset:#x}]
        mov edi, {k.STDOUT_FILENO:#x}
        mov eax, {Syscall.write:#x}
        syscall
        xor edi, edi
        mov eax, {Syscall.exit:#x}
        syscall"""
    code = Ks(KS_ARCH_X86, KS_MODE_64).asm(program, as_bytes=True)[0] + mark
    size = CODE_OFFSET + len(code)
    header = Elf64_Ehdr(
        e_ident=(*b"\x7fELF", k.ELFCLASS64, k.ELFDATA2LSB, k.EV_CURRENT),
        e_type=k.ET_EXEC,
        e_machine=k.EM_X86_64,
        e_version=k.EV_CURRENT,
        e_entry=BASE + CODE_OFFSET,
        e_phoff=sizeof(Elf64_Ehdr),
        e_ehsize=sizeof(Elf64_Ehdr),
        e_phentsize=sizeof(Elf64_Phdr),
        e_phnum=HEADER_COUNT,
    )
    parts = [
        header,
        Elf64_Phdr(k.PT_LOAD, k.PF_R | k.PF_X, 0, BASE, BASE, size, size, k.PAGE_SIZE),
        Elf64_Phdr(k.PT_LOAD, k.PF_R | k.PF_W, 0, 0x500000, 0x500000, 0, k.PAGE_SIZE, k.PAGE_SIZE),
        Elf64_Phdr(k.PT_GNU_STACK, k.PF_R | k.PF_W),
        Elf64_Phdr(k.PT_NULL),
        Elf64_Phdr(k.PT_NULL),
    ]
    return b"".join(map(bytes, parts)) + code
