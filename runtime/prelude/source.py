"""Reading the prelude's source at build time. It keeps to lists, integers, symbols, texts and `'`."""

import re
from pathlib import Path

from asmgen.errors import BuildError, Origin

Form = int | str | bytes | list["Form"]  # a symbol is a str, and a text is its bytes

_TOKEN = re.compile(r"""\s+|;.*|(?P<token>[()']|"(?:\\.|[^"\\])*"|[^\s()";]+)|(?P<stray>.)""")
_INTEGER = re.compile(r"-?(0x[0-9a-f]+|0o[0-7]+|[0-9]+)")
_ESCAPE = re.compile(r"\\(?:u\{(\w+)\}|(.))")
_SIMPLE_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "0": "\0", '"': '"', "\\": "\\"}


def _atom(token: str) -> Form:
    if token[0] == '"':
        return _ESCAPE.sub(lambda m: chr(int(m[1], 16)) if m[1] else _SIMPLE_ESCAPES[m[2]], token[1:-1]).encode()
    return int(token, 0) if _INTEGER.fullmatch(token) else token


def read_forms(path: Path) -> list[Form]:
    source = path.read_text(encoding="utf-8-sig")
    open_lists: list[tuple[list[Form], re.Match[str] | None]] = [([], None)]

    def refusal(reason: str, at: re.Match[str]) -> BuildError:
        return BuildError(reason, Origin(str(path), source.count("\n", 0, at.start()) + 1))

    for match in _TOKEN.finditer(source):
        token = match["token"]
        if match["stray"] or (token == ")" and len(open_lists) == 1):
            raise refusal(f"stray {match[0]}", match)
        if token in ("(", "'"):
            open_lists.append((["quote"] if token == "'" else [], match))
        elif token:
            form = open_lists.pop()[0] if token == ")" else _atom(token)
            while (opener := open_lists[-1][1]) and opener[0] == "'":
                form = [*open_lists.pop()[0], form]
            open_lists[-1][0].append(form)
    forms, opener = open_lists[-1]
    if opener:
        raise refusal("this list is never closed", opener)
    return forms
