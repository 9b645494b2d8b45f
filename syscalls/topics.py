"""How the declarations divide into the Lisp modules `(kernel TOPIC)`. Small ones, as a program carries each whole."""

from ctypes import Structure
from fnmatch import fnmatchcase
from typing import NamedTuple

from . import constants, structs


class Topic(NamedTuple):
    name: str
    summary: str
    patterns: str = ""  # shell patterns for the names of its constants
    structures: tuple[type[Structure], ...] = ()
    names: str = ""  # what to call a table from number to name, if the module has one


# A constant belongs to the first topic that matches it.
TOPICS = (
    Topic("file", "Opening files and controlling descriptors", "STD*_FILENO O_* F_[DGS]* FD_* SEEK_* LOCK_* AT_FDCWD"),
    Topic(
        "path",
        "Limits of paths, and flags of the calls that take them",
        "*_MAX ?_OK AT_SYMLINK_* AT_REMOVEDIR AT_EMPTY_PATH RENAME_* RESOLVE_*",
        (structs.open_how,),
    ),
    Topic("stat", "File status", "S_I*", (structs.stat,)),
    Topic("directory", "Directory entries", "DT_*", (structs.dirent64,)),
    Topic("mount", "Mounting file systems", "MS_* MNT_*"),
    Topic("memory", "Mapping memory", "PROT_* MAP_* MREMAP_* MADV_* MFD_* PAGE_SIZE", (structs.iovec,)),
    Topic("poll", "Waiting for a few descriptors", "POLL*", (structs.pollfd,)),
    Topic("epoll", "Waiting for many descriptors", "EPOLL*", (structs.epoll_event,)),
    Topic("sigaction", "Handling, ignoring and blocking signals", "SIG_* SA_*", (structs.sigaction,)),
    Topic("signalfd", "Reading signals from a descriptor", "SFD_* SI_*", (structs.signalfd_siginfo,)),
    Topic("signal", "Signal numbers", "SIG*", names="signal-names"),
    Topic("process", "Waiting for and controlling processes", "W* P_* PR_*"),
    Topic("resource", "Resource limits", "RLIMIT_*", (structs.rlimit,)),
    Topic("time", "Clocks", "CLOCK_* TIMER_*", (structs.timespec,)),
    Topic(
        "socket",
        "Sockets and their options",
        "AF_* SO* SHUT_* MSG_* IP* TCP_*",
        (structs.ucred, structs.linger),
    ),
    Topic("address", "Socket addresses", "", (structs.sockaddr_in, structs.sockaddr_in6, structs.sockaddr_un)),
    Topic(
        "terminal",
        "Terminals",
        "TC[GS]ETS* TIOC* FIONREAD BRKINT INPCK ISTRIP ICRNL IXON OPOST CS8 ISIG ICANON ECHO* IEXTEN V*",
        (structs.termios, structs.winsize),
    ),
    Topic("auxiliary", "Keys of the auxiliary vector", "AT_*"),
    Topic("elf", "Executable files", "EI_* ELF* EV_* ET_* EM_* PF_* PT_*", (structs.Elf64_Ehdr, structs.Elf64_Phdr)),
)

CONSTANTS: dict[str, int] = {name: value for name, value in vars(constants).items() if name.isupper()}


def topic_of(constant: str) -> Topic:
    for topic in TOPICS:
        if any(fnmatchcase(constant, pattern) for pattern in topic.patterns.split()):
            return topic
    raise LookupError(f"no topic in {__file__} has a pattern for {constant}")
