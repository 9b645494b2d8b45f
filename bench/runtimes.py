"""lone and its peers, and how each is asked to run a program."""

from pathlib import Path
from typing import NamedTuple

from bench.processes import Command, find_tool


class Runtime(NamedTuple):
    title: str
    executable: str
    options: tuple[str, ...]
    suffixes: tuple[str, ...]  # of its source files, the most specific first
    package: str = ""  # Debian's, for a peer

    def command(self, stem: Path, *arguments: object) -> Command:
        """Run whichever of the twins `stem.*` is in this runtime's language."""
        sources = [stem.with_suffix(suffix) for suffix in self.suffixes]
        source = next(filter(Path.exists, sources), sources[-1])
        executable = find_tool(self.executable, self.package) if self.package else self.executable
        return [executable, *self.options, source, *map(str, arguments)]


LONE = "lone"
LUAJIT = Runtime("LuaJIT", "luajit", (), (".lua",), "luajit")
LUAJIT_OFF = Runtime("LuaJIT, JIT off", "luajit", ("-joff",), (".lua",), "luajit")
LUA = Runtime("Lua 5.4", "lua5.4", (), (".54.lua", ".lua"), "lua5.4")
CHEZ = Runtime("Chez Scheme", "chezscheme", ("--optimize-level", "2", "--program"), (".ss",), "chezscheme")

PEERS = {"luajit": LUAJIT, "chez": CHEZ, "luajit-off": LUAJIT_OFF, "lua5.4": LUA}


def lone_at(binary: Path) -> Runtime:
    return Runtime(LONE, str(binary), (), (".ln",))
