"""Read Lisp source as the runtime does, so that its mistakes are found before it is shipped."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from .errors import EmbedError
from .forms import Form, Group, Symbol

PREAMBLE = re.compile(rb"(?:\xef\xbb\xbf)?(?:#![^\n\r]*)?")
TOKEN = re.compile(
    rb"""(?P<blank>(?:[ \t\n\r\f]+|;[^\n\r]*)++)
       | (?P<open>[(\[{])
       | (?P<close>[)\]}])
       | (?P<mark>,@|['`,])
       | (?P<dot>\.)
       | (?P<literal>b?"(?:[^"\\]+|\\.)*+")
       | (?P<unclosed>b?")
       | (?P<word>[^ \t\n\r\f()\[\]{}";]+)""",
    re.VERBOSE | re.DOTALL,
)
NUMERIC = re.compile(rb"[+-]?[0-9]")
INTEGER = re.compile(rb"(?P<sign>[+-]?)(?:0x(?P<x>[0-9a-fA-F]+)|0o(?P<o>[0-7]+)|0b(?P<b>[01]+)|(?P<d>[0-9]+))")
FLOAT = re.compile(rb"[+-]?[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?")
ESCAPE = re.compile(rb"\r\n|\\(?:u\{(?P<u>[0-9a-fA-F]{1,6})\}|x(?P<x>[0-9a-fA-F]{2})|.)", re.DOTALL)

SIMPLE_ESCAPES = {
    rb"\\": b"\\",
    rb"\"": b'"',
    rb"\n": b"\n",
    rb"\r": b"\r",
    rb"\t": b"\t",
    rb"\0": b"\0",
    b"\r\n": b"\n",
}
RADIXES = {"x": 16, "o": 8, "b": 2, "d": 10}
MARKS = {"'": "quote", "`": "quasiquote", ",": "unquote", ",@": "unquote*"}
CLOSERS = {"(": ")", "[": "]", "{": "}"}
INTEGER_BITS = 56


class _Mistake(Exception):
    """A syntax error, before its file is known. `line` is given where it is not the current token's."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


def _tokens(source: bytes) -> Iterator[re.Match[bytes]]:
    preamble = PREAMBLE.match(source)
    return TOKEN.finditer(source, preamble.end() if preamble else 0)


def _shown(token: bytes) -> str:
    return token[:40].decode("utf-8", "backslashreplace") + "..." * (len(token) > 40)


def _word(token: bytes) -> Form:
    if not NUMERIC.match(token):
        return Symbol(token.decode("utf-8", "surrogateescape"))
    if (integer := INTEGER.fullmatch(token)) and integer.lastgroup:
        digits = integer[integer.lastgroup].lstrip(b"0")[: INTEGER_BITS + 1]  # more is out of range in any radix
        value = int(integer["sign"] + b"0" + digits, RADIXES[integer.lastgroup])
        if not -(1 << INTEGER_BITS - 1) <= value < 1 << INTEGER_BITS - 1:
            raise _Mistake(f"integer out of range: {_shown(token)}")
        return value
    if FLOAT.fullmatch(token):
        return float(token)
    raise _Mistake(f"malformed number: {_shown(token)}")


def _literal(token: bytes, line: int) -> str | bytes:
    is_bytes = token.startswith(b"b")
    body = token[1 + is_bytes : -1]

    def unescape(escape: re.Match[bytes]) -> bytes:
        if escape[0] in SIMPLE_ESCAPES:
            return SIMPLE_ESCAPES[escape[0]]
        if escape["x"] and is_bytes:
            return bytes([int(escape["x"], 16)])
        if escape["u"] and not is_bytes and (point := int(escape["u"], 16)) <= 0x10FFFF and point >> 11 != 0xD800 >> 11:
            return chr(point).encode()
        raise _Mistake(f"invalid escape: {_shown(escape[0])}", line + body.count(b"\n", 0, escape.start()))

    data = ESCAPE.sub(unescape, body)
    try:
        return data if is_bytes else data.decode()
    except UnicodeDecodeError:
        raise _Mistake("a text is not valid UTF-8") from None


def _is_key(form: Form) -> bool:
    pending = [form]
    while pending:
        if isinstance(part := pending.pop(), Group):
            if part.bracket != "(":
                return False
            pending += part.items if part.tail is None else [*part.items, part.tail]
    return True


@dataclass
class _Open:
    """A group that is being read."""

    group: Group
    opener: str  # a bracket, or a mark such as ' that waits for one form
    dotted: bool = False

    def add(self, form: Form) -> None:
        if not self.dotted:
            self.group.items.append(form)
        elif self.group.tail is None:
            self.group.tail = form
        else:
            raise _Mistake("more than one form after a dot")

    def close(self, closer: str, is_tail: bool) -> Group:
        group = self.group
        if self.opener in MARKS:
            raise _Mistake(f"nothing follows {self.opener}")
        if closer != CLOSERS[self.opener]:
            raise _Mistake(f"{closer} does not match the {self.opener} of line {group.line}")
        if self.dotted and group.tail is None:
            raise _Mistake("nothing follows the dot")
        # (a . (b)) is (a b). Only the head of such a chain joins it up, or a long one would take quadratic time.
        while not is_tail and isinstance(tail := group.tail, Group) and tail.bracket == "(":
            group.items += tail.items
            group.tail = tail.tail
        if closer == "}" and len(group.items) % 2:
            raise _Mistake("a table has a key with no value")
        if closer == "}" and not all(map(_is_key, group.items[::2])):
            raise _Mistake("a vector or table cannot be a key")
        return group


def _take(stack: list[_Open], kind: str | None, token: bytes, line: int) -> Form | None:
    """Apply one token to the groups that are open. Gives the form that it ends, if any."""
    match kind:
        case "word":
            return _word(token)
        case "literal":
            return _literal(token, line)
        case "unclosed":
            raise _Mistake('unclosed "')
        case "open":
            stack.append(_Open(Group(token.decode(), line), token.decode()))
        case "mark":
            stack.append(_Open(Group("(", line, [Symbol(MARKS[token.decode()])]), token.decode()))
        case "dot":
            if not stack or stack[-1].opener != "(" or not stack[-1].group.items or stack[-1].dotted:
                raise _Mistake("a dot may stand only before the last form of a list")
            stack[-1].dotted = True
        case "close":
            if not stack:
                raise _Mistake(f"stray {token.decode()}")
            return stack.pop().close(token.decode(), is_tail=bool(stack) and stack[-1].dotted)
    return None


def read(source: bytes, place: object) -> Iterator[tuple[Form, int]]:
    """Each top-level form, with the offset of its end. Nothing beyond the last form asked for is looked at."""
    stack: list[_Open] = []  # not recursion: source may nest deeper than Python can
    line = 1
    try:
        if source.startswith((b"\xff\xfe", b"\xfe\xff")):
            raise _Mistake("the file is UTF-16; save it as UTF-8")
        for token in _tokens(source):
            form = _take(stack, token.lastgroup, token[0], line)
            while form is not None and stack:
                stack[-1].add(form)
                form = stack.pop().group if stack[-1].opener in MARKS else None
            if form is not None:
                yield form, token.end()
            line += token[0].count(b"\n")
        if stack:
            opener = stack[-1].opener
            raise _Mistake(
                f"nothing follows {opener}" if opener in MARKS else f"unclosed {opener}", stack[-1].group.line
            )
    except _Mistake as mistake:
        raise EmbedError(f"{place}:{mistake.line or line}: syntax-error: {mistake}") from None


def starts_with_table(source: bytes) -> bool:
    return next((token[0] for token in _tokens(source) if token.lastgroup != "blank"), None) == b"{"


def compact(source: bytes) -> bytes:
    """The same forms on the same lines, without comments or indentation."""
    pieces = [
        (b"\n" * token[0].count(b"\n") or b" ") if token.lastgroup == "blank" else token[0] for token in _tokens(source)
    ]
    result = b"".join(pieces).rstrip(b"\n ")
    preamble = PREAMBLE.match(result)
    return b" " + result if preamble and preamble.end() else result  # a symbol must not become a preamble
