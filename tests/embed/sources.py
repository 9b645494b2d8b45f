"""Sources for testing a reader."""

import pytest

# Source, line, cause.
MISTAKES = [
    (b"\n(a\n(b)\n", 2, "unclosed ("),
    (b'a\n"b\n\n', 2, 'unclosed "'),
    (b'"a\nb" )', 2, "stray )"),
    (b"(a\n]", 2, "] does not match the ( of line 1"),
    (b"(a ')", 1, "nothing follows '"),
    (b"\n`", 2, "nothing follows `"),
    (b"(. a)", 1, "dot"),
    (b"(a .)", 1, "dot"),
    (b"(a . b c)", 1, "dot"),
    (b"[a . b]", 1, "dot"),
    (b"{a}", 1, "no value"),
    (b"{(a [b]) c}", 1, "key"),
    (b"1x", 1, "malformed number: 1x"),
    (b"0x", 1, "malformed number"),
    (b"36028797018963968", 1, "out of range"),
    pytest.param(b"9" * 5000, 1, "out of range", id="5000 digits"),
    (b'\n"\\q"', 2, "invalid escape: \\q"),
    (b'"\\u{d800}"', 1, "invalid escape"),
    (b'"\\u{110000}"', 1, "invalid escape"),
    (b'"\\x41"', 1, "invalid escape"),
    (b'b"\\u{41}"', 1, "invalid escape"),
    (b'"\xff"', 1, "UTF-8"),
]

# Joined at random, these give sources on both sides of each rule.
PIECES = [
    *(bytes([byte]) for byte in b"()[]{}'`,@.\"\\;  \n\r\t\f+-019abex\xff"),
    *(b"(a", b" b)", b"()", b'"t"', b'b"', b"\\n", b"\\u{41}", b"\\x41", b"0x", b"1.5", b"#!", b"\xef\xbb\xbf"),
]
