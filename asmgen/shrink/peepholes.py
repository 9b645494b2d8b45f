"""Rewrite a few adjacent instructions at a time, given what is never read after them.

`simplifications` see every move as a `mov`, and run until none applies. `encodings` then pick the shortest forms.
"""

from collections.abc import Iterable
from functools import cache
from math import inf

from asmgen.encoder import size_of
from asmgen.errors import BuildError
from asmgen.flow import falls_through
from asmgen.items import Code, Instruction
from asmgen.operands import Label, Mem, Reg
from asmgen.program import Program
from asmgen.routine import Routine
from asmgen.shrink import encodings, simplifications
from asmgen.shrink.editing import Step, Steps, like, step_of
from asmgen.shrink.limits import Limits
from asmgen.shrink.spills import keep_on_stack
from asmgen.shrink.usage import EVERYTHING, Usage

LONGEST_PATTERN = 3


def rewrite(program: Program, limits: Limits, bodies: dict[Routine, list[Code]]) -> dict[Routine, list[Code]]:
    """Callees first, so that their callers know which parts of the arguments are read."""
    rewritten = dict(bodies)
    needs: dict[Label | None, int] = {}
    for routine in program.callees_first():
        if routine in bodies and routine not in limits.fixed:
            usage = Usage(program, limits, routine, needs)
            code, simpler = None, bodies[routine]
            while simpler != code:
                code = simpler
                simpler = _simplify(keep_on_stack(_with_plain_moves(code), usage, limits), usage)
            needs[routine] = usage.live(simpler)[0][0]
            rewritten[routine] = _encode(simpler, usage)
    return rewritten


def _with_plain_moves(code: list[Code]) -> list[Code]:
    plain: list[Code] = []
    for item in code:
        match plain[-1:], item:
            case [Instruction("push", (Reg() | int() | Mem() as source,))], Instruction("pop", (Reg() as target,)):
                plain[-1] = like(item, "mov", target, source)
            case _:
                plain.append(item)
    return plain


@cache
def _size(step: Step) -> float:
    try:
        return size_of(Instruction(step[0], step[1:]))
    except BuildError:
        return inf  # a rule need not know which operands go together


@cache
def _shortest(step: Step, live: int) -> Steps:
    return min([(step,), *encodings.of(step, live)], key=lambda steps: sum(map(_size, steps)))


def _cost(steps: Steps) -> tuple[float, int]:
    if any(_size(step) == inf for step in steps):
        return inf, 0
    return sum(_size(form) for step in steps for form in _shortest(step, EVERYTHING)), len(steps)


def _is_plain(item: Code) -> bool:
    return isinstance(item, Instruction) and not item.transfers and falls_through(item)


def _instructions(steps: Iterable[Step], model: Instruction) -> list[Instruction]:
    return [like(model, *step) for step in steps]


def _simplify(code: list[Code], usage: Usage) -> list[Code]:
    """Backwards, so that what a rewrite leaves unread is known to the ones before it."""
    simpler: list[Code] = []
    run: list[Instruction] = []
    for item, live in zip(code, usage.live(code)[0], strict=False):
        if isinstance(item, Instruction) and _is_plain(item):
            run.append(item)
        else:
            simpler += [*_simplify_run(run, live, usage), item]
            run = []
    return simpler


def _simplify_run(run: list[Instruction], live: int, usage: Usage) -> list[Instruction]:
    done = []
    while run:
        for length in range(1, min(len(run), LONGEST_PATTERN) + 1):
            if (steps := _simpler(tuple(map(step_of, run[-length:])), live)) is not None:
                run[-length:] = _instructions(steps, run[-1])
                break
        else:
            done.append(run.pop())
            use = usage.of(done[-1])
            live = live & ~use.sets | use.reads | usage.always
    return done[::-1]


def _simpler(steps: Steps, live: int) -> Steps | None:
    options = [option for rule in simplifications.RULES[len(steps)] for option in rule(*steps, live)]
    best = min([steps, *options], key=_cost) if options else steps
    return None if best is steps else best


def _encode(code: list[Code], usage: Usage) -> list[Code]:
    encoded: list[Code] = []
    for item, live in zip(code, usage.live(code)[1], strict=True):
        if isinstance(item, Instruction) and _is_plain(item):
            encoded += _instructions(_shortest(step_of(item), live), item)
        else:
            encoded.append(item)
    return encoded
