"""Structures that cross the system call boundary, under the kernel's names.

They are ctypes structures: `sizeof(stat)`, `stat.st_mode.offset`, `Elf64_Phdr.from_buffer_copy(data, offset)`.
Names that start with an underscore are padding.
"""

import ctypes
from ctypes import Structure
from ctypes import c_int16 as s16
from ctypes import c_int32 as s32
from ctypes import c_int64 as s64
from ctypes import c_uint8 as u8
from ctypes import c_uint16 as u16
from ctypes import c_uint32 as u32
from ctypes import c_uint64 as u64

u16be = ctypes.c_uint16.__ctype_be__
u32be = ctypes.c_uint32.__ctype_be__


class stat(Structure):
    _fields_ = (
        ("st_dev", u64),
        ("st_ino", u64),
        ("st_nlink", u64),
        ("st_mode", u32),
        ("st_uid", u32),
        ("st_gid", u32),
        ("_pad", u32),
        ("st_rdev", u64),
        ("st_size", s64),
        ("st_blksize", s64),
        ("st_blocks", s64),
        ("st_atime", s64),
        ("st_atime_nsec", u64),
        ("st_mtime", s64),
        ("st_mtime_nsec", u64),
        ("st_ctime", s64),
        ("st_ctime_nsec", u64),
        ("_unused", s64 * 3),
    )


class dirent64(Structure):
    """Records vary in length: the next starts d_reclen bytes on."""

    _fields_ = (("d_ino", u64), ("d_off", s64), ("d_reclen", u16), ("d_type", u8), ("d_name", u8 * 256))


class open_how(Structure):
    _fields_ = (("flags", u64), ("mode", u64), ("resolve", u64))


class iovec(Structure):
    _fields_ = (("iov_base", u64), ("iov_len", u64))


class timespec(Structure):
    _fields_ = (("tv_sec", s64), ("tv_nsec", s64))


class pollfd(Structure):
    _fields_ = (("fd", s32), ("events", s16), ("revents", s16))


class epoll_event(Structure):
    _layout_ = "ms"  # the only layout that ctypes will pack
    _pack_ = 1
    _fields_ = (("events", u32), ("data", u64))


class sockaddr_in(Structure):
    _fields_ = (("sin_family", u16), ("sin_port", u16be), ("sin_addr", u8 * 4), ("_zero", u8 * 8))


class sockaddr_in6(Structure):
    _fields_ = (
        ("sin6_family", u16),
        ("sin6_port", u16be),
        ("sin6_flowinfo", u32be),
        ("sin6_addr", u8 * 16),
        ("sin6_scope_id", u32),
    )


class sockaddr_un(Structure):
    _fields_ = (("sun_family", u16), ("sun_path", u8 * 108))


class ucred(Structure):
    _fields_ = (("pid", s32), ("uid", u32), ("gid", u32))


class linger(Structure):
    _fields_ = (("l_onoff", s32), ("l_linger", s32))


class termios(Structure):
    _fields_ = (
        ("c_iflag", u32),
        ("c_oflag", u32),
        ("c_cflag", u32),
        ("c_lflag", u32),
        ("c_line", u8),
        ("c_cc", u8 * 19),
    )


class winsize(Structure):
    _fields_ = (("ws_row", u16), ("ws_col", u16), ("ws_xpixel", u16), ("ws_ypixel", u16))


class sigaction(Structure):
    _fields_ = (("sa_handler", u64), ("sa_flags", u64), ("sa_restorer", u64), ("sa_mask", u64))


class signalfd_siginfo(Structure):
    _fields_ = (
        ("ssi_signo", u32),
        ("ssi_errno", s32),
        ("ssi_code", s32),
        ("ssi_pid", u32),
        ("ssi_uid", u32),
        ("ssi_fd", s32),
        ("ssi_tid", u32),
        ("ssi_band", u32),
        ("ssi_overrun", u32),
        ("ssi_trapno", u32),
        ("ssi_status", s32),
        ("_rest", u8 * 84),
    )


class rlimit(Structure):
    _fields_ = (("rlim_cur", u64), ("rlim_max", u64))


class Elf64_Ehdr(Structure):
    _fields_ = (
        ("e_ident", u8 * 16),
        ("e_type", u16),
        ("e_machine", u16),
        ("e_version", u32),
        ("e_entry", u64),
        ("e_phoff", u64),
        ("e_shoff", u64),
        ("e_flags", u32),
        ("e_ehsize", u16),
        ("e_phentsize", u16),
        ("e_phnum", u16),
        ("e_shentsize", u16),
        ("e_shnum", u16),
        ("e_shstrndx", u16),
    )


class Elf64_Phdr(Structure):
    _fields_ = (
        ("p_type", u32),
        ("p_flags", u32),
        ("p_offset", u64),
        ("p_vaddr", u64),
        ("p_paddr", u64),
        ("p_filesz", u64),
        ("p_memsz", u64),
        ("p_align", u64),
    )
