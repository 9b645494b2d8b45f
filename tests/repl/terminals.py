"""Two terminals for tests: a bare pseudo-terminal, which shows bytes, and tmux, which shows the screen."""

import contextlib
import fcntl
import os
import select
import shlex
import struct
import subprocess
import termios
import time

from tests.harness import ADDRESS_SPACE, SECONDS, library_environment, start, stop, to_bytes, to_text


def terminal_environment(home, **variables):
    """An environment in which the REPL keeps its history under `home`."""
    environment = library_environment(HOME=str(home), TERM="xterm", LC_ALL="C.UTF-8")
    for name in ("XDG_STATE_HOME", "LONE_HISTORY", "TMUX"):
        environment.pop(name, None)
    return environment | variables


def eventually(observe, expected):
    deadline = time.monotonic() + SECONDS
    while (seen := observe()) != expected and time.monotonic() < deadline:
        time.sleep(0.01)
    assert seen == expected


class PseudoTerminal(contextlib.AbstractContextManager):
    """A command whose controlling terminal is a new pseudo-terminal."""

    def __init__(self, *command, typed_ahead="", **options):
        self.master, self.slave = os.openpty()
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
        self.original_mode = self.mode()
        self.unread = b""
        self.type(typed_ahead)
        # A session leader acquires the first terminal that it opens.
        attach = ("-c", 'exec "$@" <>"$0" >&0 2>&0', os.ttyname(self.slave))
        self.process = start("/bin/sh", *attach, *command, **options)

    def __exit__(self, *exception):
        stop(self.process)
        self.hang_up()
        os.close(self.slave)

    def hang_up(self):
        if self.master is not None:
            os.close(self.master)
            self.master = None

    def mode(self):
        return termios.tcgetattr(self.slave)

    def receive(self, seconds):
        if ready := bool(select.select([self.master], [], [], seconds)[0]):
            self.unread += os.read(self.master, 65536)
        return ready

    def type(self, keys):
        # In pieces, reading between them: the program may be held up by its own echo.
        data = to_bytes(keys)
        while data:
            readable, writable, _ = select.select([self.master], [self.master], [], SECONDS)
            assert readable or writable, "the terminal takes no more input"
            if readable:
                self.receive(0)
            else:
                data = data[os.write(self.master, data[:256]) :]

    def expect(self, text):
        """Wait for `text`, and give what came before it."""
        deadline = time.monotonic() + SECONDS
        while to_bytes(text) not in self.unread:
            assert time.monotonic() < deadline, f"expected {text!r}, got {self.unread[-400:]!r}"
            self.receive(0.1)
        before, _, self.unread = self.unread.partition(to_bytes(text))
        return to_text(before)

    def status(self):
        return self.process.wait(SECONDS)


class Screen(contextlib.AbstractContextManager):
    """A command in a tmux server of its own."""

    def __init__(self, command, folder, environment, columns, rows):
        self.environment = environment
        self.folder = folder
        capped = f"ulimit -v {ADDRESS_SPACE // 1024}; exec {shlex.quote(str(command))}"
        self.tmux("new-session", "-d", "-x", str(columns), "-y", str(rows), capped)

    def __exit__(self, *exception):
        with contextlib.suppress(subprocess.CalledProcessError):
            self.tmux("kill-server")

    def tmux(self, *arguments):
        # The socket's path is relative, since an absolute one can be too long.
        command = ["tmux", "-u", "-f", os.devnull, "-S", "tmux.socket", *arguments]
        options = {"cwd": self.folder, "env": self.environment | {"SHELL": "/bin/sh"}, "timeout": SECONDS}
        return subprocess.check_output(command, encoding="utf-8", **options)

    def type(self, keys):
        self.tmux("send-keys", "-H", *to_bytes(keys).hex(" ").split())

    def rows(self):
        return [row.rstrip() for row in self.tmux("capture-pane", "-p").rstrip().split("\n")]

    def cursor(self):
        return tuple(map(int, self.tmux("display-message", "-p", "#{cursor_y} #{cursor_x}").split()))

    def shows(self, rows, cursor):
        eventually(lambda: (self.rows(), self.cursor()), (rows, cursor))
