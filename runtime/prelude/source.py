"""Reading the prelude's source at build time. It keeps to lists, integers, symbols, texts and `'`."""

import re
from collections.abc import Iterator
from pathlib import Path

from asmgen.errors import BuildError, Origin

Form = int | str | bytes | list["Form"]  # a symbol is a str, and a text is its bytes

_TOKEN = re.compile(r"""\s+|;[^\r\n]*|(?P<token>[()']|"(?:\\.|[^"\\])*"|[^\s()";]+)|(?P<stray>.)""")
_INTEGER = re.compile(r"-?(0x[0-9a-f]+|0o[0-7]+|0|[1-9][0-9]*)")
_ESCAPE = re.compile(r"\\(?:u\{(\w+)\}|(.))")
_OTHER_SYNTAX = re.compile(r"[+-]?[0-9]|[.`,]|.*[\[\]{}]")  # which lone would not read as a symbol
_SIMPLE_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "0": "\0", '"': '"', "\\": "\\"}


class Located(list[Form]):
    """A list that was read from a file."""

    origin: Origin


def _atom(token: str, origin: Origin) -> Form:
    if token[0] == '"':
        try:
            return _ESCAPE.sub(lambda m: chr(int(m[1], 16)) if m[1] else _SIMPLE_ESCAPES[m[2]], token[1:-1]).encode()
        except (KeyError, ValueError, OverflowError):
            raise BuildError(f"bad escape in {token}", origin) from None
    if _INTEGER.fullmatch(token):
        return int(token, 0)
    if _OTHER_SYNTAX.match(token):
        raise BuildError(f"{token} is not an integer, a symbol or a text, which are all that the prelude has", origin)
    return token


def _tokens(path: Path) -> Iterator[tuple[str, Origin]]:
    contents, line = path.read_bytes(), 1
    try:
        source = contents.decode().removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        raise BuildError("this is not UTF-8", Origin(str(path), contents.count(b"\n", 0, error.start) + 1)) from None
    for match in _TOKEN.finditer(source.replace("\r\n", "\n")):
        if match["stray"]:
            raise BuildError(f"stray {match[0]}", Origin(str(path), line))
        if match["token"]:
            yield match[0], Origin(str(path), line)
        line += match[0].count("\n")


def _read(token: str, origin: Origin, tokens: Iterator[tuple[str, Origin]]) -> Form:
    if token == ")":
        raise BuildError("stray )", origin)
    if token == "'":
        following, at = next(tokens, (")", origin))
        if following == ")":
            raise BuildError("there is nothing to quote", origin)
        return ["quote", _read(following, at, tokens)]
    if token != "(":
        return _atom(token, origin)
    items = Located()
    items.origin = origin
    for following, at in tokens:
        if following == ")":
            return items
        items.append(_read(following, at, tokens))
    raise BuildError("this list is never closed", origin)


def read_forms(path: Path) -> list[Form]:
    tokens = _tokens(path)
    return [_read(token, origin, tokens) for token, origin in tokens]
