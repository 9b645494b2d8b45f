"""The line editor: what keys do to the line, the history file, help, and what the screen shows."""

import random
import runpy
import signal
import stat
import unicodedata

import pytest

from tests.harness import LIBRARY, run
from tests.repl.terminals import PseudoTerminal, Screen, terminal_environment

UP, DOWN, RIGHT, LEFT, HOME, END = (f"\x1b[{letter}" for letter in "ABCDHF")
DELETE, BACKSPACE, F1 = "\x1b[3~", "\x7f", "\x1bOP"
PASTE_START, PASTE_END = "\x1b[200~", "\x1b[201~"
RAW_MODE = "\x1b[?2004h"
HEADER = "; lone history 1"

# Prints each line that the editor gives, so that no line needs to be a form.
ECHO = """
(import (lone-repl read-line))
(set names (lambda () '(apple apricot banana ñandú ñandúes)))
(let (line nil)
  (while (not (nil? (set! line (read-line "> " names))))
    (if line (display "<<" line ">>\n") (display "dropped\n"))))
"""


def ctrl(letter):
    return chr(ord(letter) - 64)


@pytest.fixture
def launch(lone, tmp_path):
    def launch(*arguments, binary=lone, **variables):
        return PseudoTerminal(binary, *arguments, environment=terminal_environment(tmp_path, **variables), cwd=tmp_path)

    return launch


@pytest.fixture
def editor(launch):
    with launch("--strict", "-e", ECHO) as terminal:
        yield terminal


def entered(editor, keys):
    editor.expect(RAW_MODE)
    editor.type(keys)
    editor.type("\r")
    editor.expect("<<")
    return editor.expect(">>\r\n")


EDITS = [
    (f"ac{LEFT}b{RIGHT}{RIGHT}d", "abcd"),
    (f"b{HOME}{LEFT}a{END}c{ctrl('A')}<{ctrl('E')}!", "<abc!"),
    (f"b\x1bOHa\x1b[4~c{ctrl('B')}{ctrl('B')}{ctrl('F')}-", "ab-c"),
    (f"añ漢😀{BACKSPACE}{LEFT}{BACKSPACE}é", "aé漢"),
    (f"xe\u0301y{LEFT}{LEFT}-{DELETE}", "x-y"),
    (f"xe\u0301{BACKSPACE}", "x"),
    (f"{BACKSPACE}{DELETE}abc{HOME}{ctrl('D')}{END}{ctrl('D')}", "bc"),
    (f"(map my-name  {ctrl('W')}f", "(map f"),
    (f"one two{LEFT * 3}{ctrl('K')}{HOME}{ctrl('Y')} ", "two one "),
    (f"one two{LEFT * 3}{ctrl('U')}{END} {ctrl('Y')}", "two one "),
    ("(a bb cc)\x1bb\x1b[1;5D\x1bd\x1bf!", "(a  cc!)"),
    (f"{ctrl('T')}a{ctrl('T')}bdc{ctrl('T')}{HOME}{RIGHT}{ctrl('T')}", "bacd"),
    ("a\x1b[15~\x1b[1;2A\x1bx\x1f\x1b[[Bb", "ab"),
    (b"a\xffb\xc3(\xc0\x80\xed\xa0\x80", "a\ufffdb\ufffd(\ufffd\ufffd"),
    ("(ban\t 'ap\tr\t", "(banana 'apricot"),
    (f"ñ\t){LEFT}e\t", "ñandúes)"),
    ("\t\tx\t", "    x"),
    (f"{PASTE_START}ban\t1{PASTE_END} ban\t", "ban\t1 banana"),
    ("é" * 10_000, "é" * 10_000),
]


def test_keys_edit_the_line(editor):
    for keys, line in EDITS:
        assert entered(editor, keys) == line, keys


@pytest.mark.long
def test_keys_edit_the_line_when_every_allocation_collects(launch, lone_stress):
    with launch("-e", ECHO, binary=lone_stress) as editor:
        for keys, line in EDITS[:-1]:
            assert entered(editor, keys) == line, keys


def test_random_keys_never_end_the_editor(editor):
    keys = [UP, DOWN, LEFT, RIGHT, HOME, END, DELETE, F1, "\x1b", "[", *"ap (漢\u0301"]
    keys = [key.encode() for key in keys] * 8 + [bytes([byte]) for byte in range(256) if byte not in b"\0\4\21\23\32"]
    editor.expect(RAW_MODE)
    noise = b"".join(random.Random(1).choices(keys, k=3000))
    # Between two lines the terminal is in its own mode, where some of these keys send signals.
    for line in noise.translate(bytes.maketrans(b"\r\3", b"\n\n")).split(b"\n"):
        editor.type(line + ctrl("C").encode())
        editor.expect("dropped\r\n")
        editor.expect(RAW_MODE)
    editor.type("end\r")
    editor.expect("<<end>>")


def test_history_is_walked_and_keeps_the_draft(editor):
    for line in ("one", "two", "two", " "):
        entered(editor, line)
    assert entered(editor, f"draft{UP}{UP}{DOWN}{DOWN}{DOWN}") == "draft"
    assert entered(editor, f"{UP * 3}!") == "one!"
    assert entered(editor, ctrl("P") * 9 + ctrl("N")) == "two"


def test_history_is_searched(editor):
    for line in ("(año 1)", "other", "(año 2)"):
        entered(editor, line)
    assert entered(editor, f"{ctrl('R')}añ") == "(año 2)"
    assert entered(editor, f"{ctrl('R')}añ{ctrl('R')}{ctrl('R')}{HOME}'") == "'(año 1)"
    assert entered(editor, f"{ctrl('R')}otx{BACKSPACE}h") == "other"
    assert entered(editor, f"draft{ctrl('R')}añ{ctrl('G')}") == "draft"


def test_history_outlives_the_process_in_a_private_file(launch, tmp_path):
    with launch("-e", ECHO) as first, launch("-e", ECHO) as second:
        entered(first, "one")
        entered(second, "two")
        entered(first, "three")
    saved = tmp_path / ".local/state/lone/history"
    assert saved.read_text().splitlines() == [HEADER, "one", "two", "three"]
    assert stat.S_IMODE(saved.stat().st_mode) == 0o600
    with launch("-e", ECHO) as editor:
        assert entered(editor, UP * 2) == "two"


def test_history_as_another_program_saved_it(launch, tmp_path):
    (tmp_path / "saved").write_bytes(f"\ufeff{HEADER}\r\none\r\n\r\n".encode() + b"\xff\r\ntwo")
    with launch("-e", ECHO, LONE_HISTORY="saved") as editor:
        assert entered(editor, UP * 2) == "one"
    assert (tmp_path / "saved").read_bytes().endswith(b"two\none")


def test_a_long_history_is_shortened(launch, tmp_path):
    (tmp_path / "saved").write_text("\n".join([HEADER, *map(str, range(2500))]))
    with launch("-e", ECHO, LONE_HISTORY="saved") as editor:
        assert entered(editor, UP) == "2499"
    assert (tmp_path / "saved").read_text().splitlines() == [HEADER, *map(str, range(1500, 2500))]


@pytest.mark.parametrize(
    ("path", "reason"), [("other", "not a history file"), ("other/history", "File exists"), (".", "Is a directory")]
)
def test_a_history_that_cannot_be_saved_is_reported_and_harms_nothing(launch, tmp_path, path, reason):
    (tmp_path / "other").write_text("; lone history 2\n")
    with launch("-e", ECHO, LONE_HISTORY=path) as editor:
        editor.type("one\r")
        editor.expect("history is not saved: ")
        editor.expect(reason)
        editor.expect("<<one>>")
        assert entered(editor, UP) == "one"
    assert (tmp_path / "other").read_text() == "; lone history 2\n"


def test_an_empty_variable_turns_saving_off(launch, tmp_path):
    with launch("-e", ECHO, LONE_HISTORY="") as editor:
        entered(editor, "one")
        assert entered(editor, UP) == "one"
    assert not list(tmp_path.iterdir())


def test_a_hang_up_ends_the_input_even_if_its_signal_is_ignored(launch):
    with launch("-e", f"(import (process ignore-signal)) (ignore-signal {signal.SIGHUP:d}) {ECHO}") as editor:
        editor.expect("> ")
        editor.hang_up()
        assert editor.status() >= 0


def test_ctrl_z_stops_it_under_a_shell_and_fg_goes_on(launch, lone):
    with launch("-i", binary="/bin/dash", PS1="shell$ ", ENV="") as shell:
        shell.expect("shell$ ")
        shell.type(f"{lone}\r")
        shell.expect(RAW_MODE)
        shell.type(f"(* 6{ctrl('Z')}")
        shell.expect("shell$ ")
        assert shell.mode() == shell.original_mode
        shell.type("fg\r")
        shell.expect("> (* 6")
        shell.type(" 7)\r(exit)\r")
        shell.expect("42\r\n")
        shell.expect("shell$ ")


def test_the_repl_completes_what_was_just_bound(launch):
    with launch() as repl:
        repl.expect(RAW_MODE)
        repl.type("(set quite-a-long-name 6)\r")
        repl.expect(RAW_MODE)
        repl.type("(* quite\t 7)\r")
        repl.expect("42\r\n")


def test_help(launch):
    with launch() as repl:
        for keys, shown in [
            ("(help construct)\r", "[list]"),
            ("(help 'if)\r", "[lone]"),
            ('(help "bytes.find")\r', "[bytes]"),
            ("(help slice)\r", "[vector]"),
            ("(help)\r", "Ctrl-R"),
            ("(help unheard-of)\r", "No help for unheard-of"),
            ("(set area (lambda (width (more)) 1))\r", "𝛌"),
            ("(help area)\r", "(area width (more))"),
            (f"(reduce {F1}\r", "[list]"),
        ]:
            repl.expect(RAW_MODE)
            repl.type(keys)
            repl.expect(shown)


@pytest.fixture
def screen(lone, tmp_path):
    with Screen(lone, tmp_path, terminal_environment(tmp_path), columns=20, rows=6) as screen:
        screen.shows([">"], (0, 2))
        yield screen


def test_a_line_wraps_and_shrinks(screen):
    screen.type("abcdefghijklmnopqr")
    screen.shows(["> abcdefghijklmnopqr"], (1, 0))
    screen.type("st")
    screen.shows(["> abcdefghijklmnopqr", "st"], (1, 2))
    screen.type(f"{HOME}'")
    screen.shows(["> 'abcdefghijklmnopq", "rst"], (0, 3))
    screen.type(DELETE * 3)
    screen.shows(["> 'defghijklmnopqrst"], (0, 3))
    screen.type("\r")
    screen.shows(["> 'defghijklmnopqrst", "defghijklmnopqrst", ">"], (2, 2))


def test_wide_characters_and_accents_take_their_columns(screen):
    screen.type("e\u0301" + "漢" * 9)
    screen.shows(["> e\u0301" + "漢" * 8, "漢"], (1, 2))
    screen.type(LEFT)
    screen.shows(["> e\u0301" + "漢" * 8, "漢"], (1, 0))
    screen.type(LEFT)
    screen.shows(["> e\u0301" + "漢" * 8, "漢"], (0, 17))


def test_a_line_taller_than_the_screen_follows_the_cursor(screen):
    rows = ["> " + "0" * 18, *(str(digit) * 20 for digit in range(1, 9)), "9"]
    screen.type("".join(rows)[2:])
    screen.shows(rows[4:], (5, 1))
    screen.type(HOME)
    screen.shows(rows[:6], (0, 2))
    screen.type(ctrl("K"))
    screen.shows([">"], (0, 2))


def test_tab_lists_the_choices_and_ctrl_l_clears(screen):
    screen.type("(bit-\t")
    screen.shows(["> (bit-", "bit-and  bit-xor", "bit-or", "> (bit-"], (3, 7))
    screen.type(ctrl("L"))
    screen.shows(["> (bit-"], (0, 7))


def test_widths_are_those_of_unicode(lone):
    generator = runpy.run_path(LIBRARY / "lone-repl/widths.py")
    saved = (LIBRARY / "lone-repl/widths.ln").read_text()
    if f"Unicode {unicodedata.unidata_version}:" not in saved:
        pytest.skip("this Python has another version of Unicode")
    assert saved == generator["module"]()
    points = [point for point in range(32, 0x30000, 7) if generator["width"](point) is not None]
    listed = " ".join(map(str, points))
    source = f"(import (lone) (list) ((lone-repl characters))) (apply print (map width '({listed})))"
    assert list(map(int, run(lone, source).stdout.split())) == list(map(generator["width"], points))
