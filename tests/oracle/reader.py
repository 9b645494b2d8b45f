"""Source to forms."""

import re

from tests.oracle.values import (
    LARGEST,
    SMALLEST,
    Bytes,
    Signal,
    Text,
    Vector,
    fingerprint,
    make_list,
    make_table,
    symbol,
)

PREAMBLE = re.compile(rb"(\xef\xbb\xbf)?(#![^\r\n]*)?")
BLANK = re.compile(rb"(?:[ \t\n\r\f]+|;[^\r\n]*)*")
TOKEN = re.compile(rb"""b?"(?:[^"\\]|\\.)*"|b?"|,@|[][(){}'`,.]|[^][(){}"; \t\n\r\f]+""", re.DOTALL)
INTEGER = re.compile(rb"[-+]?(?:(?P<prefixed>0x[0-9a-fA-F]+|0o[0-7]+|0b[01]+)|[0-9]+)")
FLOAT = re.compile(rb"[-+]?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
LIKE_A_NUMBER = re.compile(rb"[-+]?[0-9]")
ESCAPE = re.compile(rb"\r\n|\\(?:u\{(?P<point>[0-9a-fA-F]{1,6})\}|x(?P<byte>[0-9a-fA-F]{2})|.)", re.DOTALL)

SIMPLE_ESCAPES = {
    b"\\\\": b"\\",
    b'\\"': b'"',
    b"\\n": b"\n",
    b"\\t": b"\t",
    b"\\0": b"\0",
    b"\\r": b"\r",
    b"\r\n": b"\n",
}
MARKS = {b"'": b"quote", b"`": b"quasiquote", b",": b"unquote", b",@": b"unquote*"}
CLOSERS = {b"(": b")", b"[": b"]", b"{": b"}"}


class Reader:
    """An iterator over the forms of one source."""

    def __init__(self, source, name):
        self.source = bytes(source)
        self.name = name
        self.at = PREAMBLE.match(self.source).end()
        self.line = 1
        self.counted = 0

    def __iter__(self):
        return self

    def __next__(self):
        if token := self.token():
            return self.form(token)
        raise StopIteration

    def error(self, cause, line=None):
        return Signal("syntax-error", Text(f"{self.name}:{line or self.line}: {cause}".encode()))

    def token(self):
        start = BLANK.match(self.source, self.at).end()
        self.line += self.source.count(b"\n", self.counted, start)
        found = TOKEN.match(self.source, start)
        self.counted, self.at = start, found.end() if found else start
        return found[0] if found else b""

    def form(self, token):
        if token in CLOSERS:
            return self.bracketed(token)
        if token in MARKS:
            return make_list([symbol(MARKS[token]), self.form(self.token())])
        if token in (b"", b".", b'"', b'b"', *CLOSERS.values()):
            raise self.error(f"unexpected {token.decode() or 'end'}")
        if token.endswith(b'"'):
            return self.quoted(token)
        return self.number(token) if LIKE_A_NUMBER.match(token) else symbol(token)

    def number(self, token):
        if found := INTEGER.fullmatch(token):
            value = int(token, 0 if found["prefixed"] else 10)
            if SMALLEST <= value <= LARGEST:
                return value
        elif FLOAT.fullmatch(token):
            return float(token)
        raise self.error("bad number")

    def quoted(self, token):
        is_bytes = token.startswith(b"b")

        def unescape(found):
            if found["byte"] and is_bytes:
                return bytes([int(found["byte"], 16)])
            if found["point"] and not is_bytes:
                return chr(int(found["point"], 16)).encode()
            return SIMPLE_ESCAPES[found[0]]

        try:
            data = ESCAPE.sub(unescape, token[1 + is_bytes : -1])
            return Bytes(bytearray(data), frozen=True, literal=True) if is_bytes else Text(data.decode().encode())
        except (KeyError, ValueError):
            raise self.error("bad escape or invalid UTF-8") from None

    def bracketed(self, opener):
        line, items, tail = self.line, [], None
        while (token := self.token()) != CLOSERS[opener]:
            if not token:
                raise self.error("left open", line)
            if token == b"." and opener == b"(" and items:
                tail = self.form(self.token())
                if self.token() != b")":
                    raise self.error("one form must follow a dot")
                break
            items.append(self.form(token))
        if opener == b"[":
            return Vector(items)
        if opener == b"{":
            if len(items) % 2 or not all(map(fingerprint, items[::2])):
                raise self.error("bad table")
            return make_table(zip(items[::2], items[1::2], strict=True))
        if form := make_list(items, tail):
            form.place = f"{self.name}:{line}"
        return form
