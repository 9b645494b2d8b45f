"""init.ln as an ordinary process, as process 1 of a PID namespace, and as /init of a virtual machine."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.harness import LIBRARY, ROOT, SECONDS, run, start, stop
from tests.repl.terminals import PseudoTerminal

INIT = ROOT / "examples/init.ln"
UNSHARE = ("unshare", "--user", "--map-root-user", "--pid", "--fork", "--kill-child")

# Leaves orphans, and ends once init has reaped each: a zombie would still answer to `kill -0`.
ORPHANS = """
orphans=$(for i in $(seq 50); do sleep 0.1 >/dev/null & echo $!; done)
for id in $orphans; do while kill -0 $id 2>/dev/null; do sleep 0.02; done; done
exit 7
"""

# Prints the number of each signal that it gets, and ends at SIGTERM.
LISTENER = """
import signal
signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
print("ready", flush=True)
while (number := signal.sigwait(signal.valid_signals())) != signal.SIGTERM:
    print(f"got {number:d}", flush=True)
print("ending")
raise SystemExit(5)
"""


@pytest.fixture(params=["ordinary", "process-1"])
def init(request, lone):
    """The command that starts init."""
    if request.param == "ordinary":
        return (lone, "--strict", INIT)
    if run(UNSHARE[0], "", *UNSHARE[1:], "true").status != 0:
        pytest.skip("this user may not make a PID namespace")
    return (*UNSHARE, lone, "--strict", INIT)


def run_init(init, *command, stdin="", **options):
    return run(init[0], stdin, *init[1:], *command, **options)


@pytest.mark.parametrize(
    ("script", "status"), [("exit 0", 0), ("exit 42", 42), ("kill -TERM $$", 143), ("kill -SEGV $$", 139), (ORPHANS, 7)]
)
def test_status_is_the_commands(init, script, status):
    assert run_init(init, "sh", "-c", script) == (status, "", "")


def test_the_command_gets_its_arguments_and_streams(init):
    result = run_init(init, "--", "sh", "-c", 'cat; echo "$0" "$1" >&2', "--help", b"\xff *", stdin="input")
    assert result == (0, "input", "--help \udcff *\n")


def test_orphans_come_to_init(init):
    script = "import os, time\nif os.fork():\n os._exit(0)\n"
    script += "while os.getppid() == int(os.environ['MIDDLE']):\n time.sleep(0.01)\nprint(os.getppid())"
    outer = 'echo $PPID; sh -c \'MIDDLE=$$ exec "$0" -c "$1"\' "$0" "$1" | cat'
    parent, adopter = run_init(init, "sh", "-c", outer, sys.executable, script).stdout.split()
    assert parent == adopter
    assert (parent == "1") == (init[0] == "unshare")


def test_the_command_starts_with_no_signal_blocked(init):
    assert run_init(init, "grep", "SigBlk", "/proc/self/status").stdout.split() == ["SigBlk:", "0" * 16]


def test_what_cannot_run_is_reported(init, tmp_path):
    assert run_init(init, "no-such-program") == (127, "", "init: no-such-program: No such file or directory\n")
    assert run_init(init, tmp_path) == (126, "", f"init: {tmp_path}: Permission denied\n")
    assert run_init(init) == (2, "", "usage: init COMMAND [ARGUMENT...]\n")


def test_it_needs_no_environment_and_no_streams(init):
    closing = ("sh", "-c", 'exec env -i LONE_PATH="$LONE_PATH" "$@" <&- >&- 2>&-', "sh", *init)
    assert run_init(closing, "sh", "-c", "exit 9").status == 9


def test_signals_are_forwarded(init):
    with start(*init, sys.executable, "-c", LISTENER, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            target = process.pid
            if init[0] == "unshare":
                target = int(subprocess.check_output(["pgrep", "-P", str(process.pid)]))
            for name in ("HUP", "INT", "QUIT", "USR1", "USR2", "PIPE", "ALRM", "WINCH", "CONT", "RTMAX"):
                number = signal.Signals[f"SIG{name}"]
                os.kill(target, number)
                assert process.stdout.readline() == f"got {number:d}\n"
            os.kill(target, signal.SIGTERM)
            assert process.wait(SECONDS) == 5
        finally:
            stop(process)


def test_ctrl_c_reaches_the_command_once(lone):
    with PseudoTerminal(lone, INIT, sys.executable, "-c", LISTENER) as terminal:
        terminal.expect("ready")
        # While init is stopped, the command takes the terminal's signal; a forwarded one could not merge with it.
        terminal.process.send_signal(signal.SIGSTOP)
        terminal.type("\x03")
        terminal.expect("got 2\r\n")
        terminal.process.send_signal(signal.SIGCONT)
        assert terminal.expect("got 18\r\n") == ""
        terminal.process.terminate()
        assert terminal.expect("ending") == ""
        assert terminal.status() == 5


# The virtual machine's only other program.
GUEST = """
(import (linux system-call) (fs) (process) (time sleep) (string parse-integer) (sequence filter length))
(mount "proc" "/proc" "proc")
(set lone (lambda (source) (list "lone" "-e" source)))
(run (lone "(import (process spawn)) (spawn '(lone -e 1))"))
(print (list 'parent (system-call 'getppid)))
(set ours? (lambda (id) (intercept (('ENOENT not)) (equal? (read-link (to-text "/proc/" id "/exe")) "/bin/lone"))))
(set zombie? (lambda (id) (intercept ((nil not)) (find (read-file (to-text "/proc/" id "/stat")) ") Z "))))
(import (io read-file) (bytes find))
(set ids (lambda () (filter parse-integer (list-directory "/proc"))))
(while (or (> (length (filter ours? (ids))) 2) (filter zombie? (ids))) (sleep 0.1))
(set signals (watch-signals '(SIGUSR1)))
(send-signal 1 'SIGUSR1)
(print (list 'forwarded ((next-signal signals) 'signal)))
(exit 7)
"""


@pytest.mark.long
def test_as_init_of_an_initramfs(lone, tmp_path):
    kernel = os.environ.get("LONE_KERNEL") or max(Path("/boot").glob("vmlinuz-*"), default=None)
    if not (kernel and shutil.which("qemu-system-x86_64") and shutil.which("cpio")):
        pytest.skip("needs qemu-system-x86, cpio, and a kernel in /boot or named by LONE_KERNEL")

    root = tmp_path / "root"
    shutil.copytree(LIBRARY, root / "lib")
    (root / "bin").mkdir()
    (root / "proc").mkdir()
    shutil.copy(lone, root / "bin/lone")
    (root / "init").write_text(INIT.read_text().replace("/usr/bin/env lone", "/bin/lone", 1))
    (root / "init").chmod(0o755)
    (root / "guest.ln").write_text("(import (lone) (math) (list))" + GUEST)
    subprocess.run("find . | cpio --quiet -o -H newc >../initramfs", shell=True, cwd=root, check=True)

    # The kernel gives init the words after "--" as arguments, and unknown NAME=VALUE words as its environment.
    options = "console=ttyS0 quiet panic=-1 LONE_PATH=/lib -- lone /guest.ln"
    machine = ("-nodefaults", "-display", "none", "-serial", "stdio", "-no-reboot", "-m", "256")
    boot = ("-kernel", kernel, "-initrd", tmp_path / "initramfs", "-append", options)
    console = run("qemu-system-x86_64", "", *machine, *boot, seconds=300, address_space=8 << 30).stdout
    assert "(parent 1)" in console, console
    assert "(forwarded SIGUSR1)" in console, console
    # When a machine's process 1 exits, the kernel panics and shows the status.
    assert "Attempted to kill init! exitcode=0x00000700" in console, console
