"""Seeded programs that keep their contracts, end, and write out a digest of all that they computed.

Few registers, constants and statements are drawn from, so that the passes find much to share and to rewrite.
"""

import random
from dataclasses import replace

from asmgen.call_table import CallTable
from asmgen.conditions import CARRY, SIGN, ZERO, Flag, above, any_bits, below, equal, less, zero
from asmgen.items import CONDITION_CODES
from asmgen.operands import al, qword, r8, r9, r13, r14, r15, rax, rbp, rbx, rcx, rdi, rdx, rsi, rsp, xmm0
from asmgen.routine import Word, data, routine
from tests.asmgen.machine import IMAGE, MEMORY, write_and_exit

DIGEST, FUEL, POINTER = r15, r14, r13
PINNED = (rbp, DIGEST, FUEL, POINTER)
REGISTERS = (rax, rax, rcx, rdx, rbx, rsi, rdi, r8, r9)
NUMBERS = (0, 0, 1, 1, -1, 2, 8, 8, -8, 127, 128, 200, 255, 256, -129, 0x12345)
WIDE_NUMBERS = (0x7FFFFFFF, 0x80000000, 0xFFFFFFFF, 0xFFFFFF80, -(1 << 31), 1 << 40)
CELLS = [qword[rbp + 8 * index] for index in range(4)]
RESULT, TRIAL, STACK_BASE = (qword[rbp + 8 * index] for index in range(4, 7))
TRIALS = 40


def observe(a, register):
    a.rol(DIGEST, 7)
    a.add(DIGEST, register)


@routine(collects=True, moves_stack=True)
def collect(a):
    """Adds up the stack but for return addresses, so that a word too many shows."""
    a.mov(rsi, rsp)
    with a.while_(below(rsi, STACK_BASE)):
        a.lodsq()
        a.lea(rcx, rax - IMAGE)
        with a.if_(above(rcx, 0xFFFF)):
            a.add(DIGEST, rax)
    a.ret()


@routine(returns=rax, moves_stack=True)
def peek(a):
    """The word that the caller pushed last."""
    a.mov(rax, qword[rsp + 8])
    a.ret()


@routine(returns=rax)
def peek_by_jump(a):
    a.jmp(peek)


class Body:
    """Writes one routine, keeping track of the registers that are set."""

    def __init__(self, a, seed, own, callees, failures, idioms):
        self.a, self.random, self.own = a, random.Random(seed), own
        self.callees, self.failures, self.idioms = callees, failures, idioms
        self.known = list(own.parameters)
        self.pushed = 0

    def pick(self, options):
        return self.random.choice(options)

    def fill(self, register):
        if register not in self.known:
            self.a.load(register, self.pick(CELLS))
            self.known.append(register)
        return register

    def source(self):
        return self.fill(self.pick(REGISTERS))

    def target(self):
        """Call this after the sources are chosen."""
        register = self.pick(REGISTERS)
        self.known += [register] * (register not in self.known)
        return register

    def kept(self, register):
        """Read before a part is written, or an earlier call need not have kept the rest."""
        self.a.test(register, register)
        return register

    def operand(self):
        return self.pick((self.source, self.source, lambda: self.pick(NUMBERS), lambda: self.pick(CELLS)))()

    def sized(self, *operands):
        width = self.pick(("qword", "qword", "qword", "dword", "dword", "byte"))
        return [
            (each & 0x7F if width == "byte" else each) if isinstance(each, int) else getattr(each, width)
            for each in operands
        ]

    def condition(self):
        left = self.source()
        return self.pick(
            (
                zero(left.dword),
                below(left, self.source()),
                less(left, self.pick(NUMBERS)),
                any_bits(left, self.pick((1, 2, 128, 256))),
                ~equal(left.byte, 0) & any_bits(left, 4),
                Flag(self.pick(CONDITION_CODES), lambda a: a.test(left, left)),
            )
        )

    def lea(self, target, address):
        self.a.lea(target, replace(address, whole=True))  # no collector here moves anything

    def move(self):
        source = self.operand()
        self.pick((self.a.load, self.a.mov))(self.target(), source)

    def move_part(self):
        self.a.mov(*self.sized(self.kept(self.source()), self.operand()))

    def widen(self):
        source = self.pick((self.source(), *CELLS))
        target = self.target()
        self.pick(
            (
                lambda: self.a.movzx(self.pick((target, target.dword)), source.byte),
                lambda: self.a.movsxd(target, source.dword),
            )
        )()

    def store(self):
        self.a.mov(*self.sized(self.pick(CELLS), self.pick((self.source(), self.pick(NUMBERS)))))

    def address(self):
        address = self.source() + self.pick((0, 1, -128, 128, self.source(), self.source() * 8))
        target = self.target()
        self.lea(self.pick((target, target.dword)), address)

    def update(self, target=None):
        a, target = self.a, target or self.source()
        if self.random.random() < 0.25:
            self.pick((a.inc, a.dec, a.neg, a.not_))(*self.sized(target))
        else:
            self.pick((a.add, a.add, a.sub, a.and_, a.or_, a.xor))(*self.sized(target, self.operand()))

    def shift(self):
        self.pick((self.a.shl, self.a.shr, self.a.sar, self.a.rol))(self.source(), self.pick((1, 3, 33)))

    def copy_and_use(self):
        source = self.operand()
        copy = self.target()
        self.a.mov(copy, source)
        self.pick(
            (
                lambda: self.update(copy),
                lambda: self.a.mov(self.pick(CELLS), copy),
                lambda: self.a.mov(*self.sized(self.kept(self.pick(self.known)), copy)),
                lambda: self.a.add(*self.sized(self.pick(self.known), copy)),
                lambda: self.lea(self.target(), copy + 8),
            )
        )()

    def update_cell(self):
        cell, copy = self.pick(CELLS), self.target()
        self.a.mov(copy, cell)
        self.update(copy)
        self.a.mov(cell, copy)

    def use_flags(self):
        result, other, answer = self.source(), self.source(), self.source()
        self.a.cmp(other, answer)
        self.pick((self.a.add, self.a.sub, self.a.and_, self.a.xor))(result, self.pick(NUMBERS))
        self.pick(
            (
                lambda: self.a.test(result, result),
                lambda: self.a.load(other, 0),
                lambda: self.a.mov(CELLS[0], 0),
                lambda: self.lea(other, other + 1),
                lambda: None,
            )
        )()
        self.a.set_if(Flag(self.pick(CONDITION_CODES)), answer.byte)

    def walk(self):
        value = self.pick((self.kept(self.fill(rax)), rax.dword, al))
        pointer = self.pick((rsi, rdi))
        place = type(CELLS[0])(pointer + 0, value.size)
        self.lea(pointer, CELLS[1].address)
        self.known += [pointer] * (pointer not in self.known)
        self.a.mov(*((value, place) if pointer == rsi else (place, value)))
        if self.pick((True, False)):
            self.a.add(pointer, value.size)

    def multiply(self):
        a, source = self.a, self.pick((self.source(), self.pick(CELLS)))
        style = self.random.randrange(4)
        if style == 0:
            a.imul(self.source(), source)
        elif style == 1:
            a.imul_by(self.target(), source, self.pick(NUMBERS))
        elif style == 2:
            self.fill(rax)
            self.pick((a.mul, a.imul_wide))(self.pick((source, source.dword)))
            self.known += [rdx] * (rdx not in self.known)
        else:
            self.fill(rax)
            a.load(rcx, self.pick((3, 10, 255)))
            a.load(rdx, 0)
            a.div(self.pick((rcx, rcx.dword)))
            self.known += [each for each in (rcx, rdx) if each not in self.known]

    def use_constant(self):
        """A register that is filled to be read once, by an instruction that may take no immediate."""
        a, other, constant = self.a, self.source(), self.pick((*NUMBERS, *WIDE_NUMBERS))
        copy = self.target()
        a.load(copy, constant)
        self.pick(
            (
                lambda: a.mov(self.pick(CELLS), copy),
                lambda: a.add(other, copy),
                lambda: a.and_(other.dword, copy.dword),
                lambda: a.imul(other, copy),
                lambda: a.xchg(other, self.pick(CELLS) if copy == other else copy),
                lambda: a.movzx(other.dword, copy.word),
                lambda: a.movsx(other, copy.byte),
                lambda: a.move_if(below(copy, other), other, copy),
                lambda: a.set_if(any_bits(copy, other), other.byte),
                lambda: (a.movq(xmm0, copy), a.movq(self.pick(CELLS), xmm0)),
                lambda: (a.cvtsi2sd(xmm0, self.pick((copy, copy.dword))), a.movq(other, xmm0)),
            )
        )()

    def carry(self):
        a, left, right, other = self.a, self.source(), self.source(), self.source()
        self.pick((a.cmp, a.add, a.bt, a.btr))(left, right)
        self.pick((lambda: a.load(other, 0), lambda: self.lea(other, other + 1), lambda: None))()
        self.pick((a.adc, a.sbb))(*self.sized(left, self.pick((left, right, 0))))

    def three_ways(self):
        """Flags that are still wanted after a jump."""
        left, right, cell = self.source(), self.source(), self.pick(CELLS)
        self.a.cmp(left.byte, right.byte)
        with self.a.if_(CARRY):
            for _ in range(self.pick((1, 20))):
                self.a.mov(cell, 0x12345)
        with self.a.if_(self.pick((SIGN, ZERO))):
            self.a.inc(DIGEST)

    def look(self):
        register = self.source()
        if self.pick((True, False)):
            self.a.mov(*self.sized(self.pick(CELLS), register))
        else:
            observe(self.a, register)

    def arguments(self, callee):
        arguments = [self.operand() for _ in callee.parameters]
        return [
            self.fill(own) if self.pick((True, False)) else each
            for own, each in zip(callee.parameters, arguments, strict=True)
        ]

    def call(self):
        if not self.callees:
            return
        callee = self.pick(self.callees)
        arguments = self.arguments(callee)
        into = self.target()
        if self.random.random() < 0.1:
            self.a.load(POINTER, callee)
            self.a.call(callee, *arguments, into=into, via=POINTER)
        else:
            self.a.call(callee, *arguments, into=into)
        if callee.contract.flag:
            self.a.set_if(callee.contract.flag, into.byte)

    def idiom(self):
        """The same statements wherever the same seed is drawn."""
        seed = self.pick(self.idioms)
        for register in REGISTERS:
            self.fill(register)
        outer, self.random = self.random, random.Random(seed)
        for _ in range(self.random.randrange(2, 5)):
            self.pick((self.move, self.update, self.store, self.look, self.fail))()
        self.random = outer

    def fail(self):
        condition = self.condition() & equal(DIGEST.byte, self.pick((3, 77)))
        with self.a.if_(condition):
            self.pick((self.a.jmp, self.a.call))(self.pick(self.failures))

    def nested(self, block, leaves=False):
        known = list(self.known)
        with block:
            self.statements(self.random.randrange(3))
            if leaves and not self.pushed:
                self.leave()
        self.known = known

    def branch(self):
        self.nested(self.a.if_(self.condition()), leaves=self.random.random() < 0.4)
        if self.random.random() < 0.3:
            self.nested(self.a.else_())

    def rarely(self):
        self.nested(self.a.cold(self.condition()), leaves=self.random.random() < 0.4)

    def loop(self):
        self.nested(self.a.while_(self.condition() & Flag("g", lambda a: a.dec(FUEL))))

    def save(self):
        self.a.push(self.source())
        self.pushed += 1
        self.statements(self.random.randrange(3))
        style = self.random.randrange(6)
        if style == 0:
            self.a.mov(qword[rsp], self.source())
        elif style == 1:
            self.a.load(self.target(), self.pick((qword[rsp], qword[rsp].dword)))
        elif style == 2:
            self.a.call(self.pick((peek, peek_by_jump)))
            self.known += [rax] * (rax not in self.known)
        self.pushed -= 1
        if self.random.random() < 0.2:
            self.a.add(rsp, 8)
        else:
            self.a.pop(self.target())

    def may_collect(self):
        if self.own.contract.collects:
            self.a.call(collect)

    def statements(self, count):
        plain = (self.move, self.move, self.move_part, self.widen, self.store, self.address, self.update, self.shift)
        patterns = (self.copy_and_use, self.update_cell, self.use_flags, self.walk, self.look, self.look, self.idiom)
        control = (self.fail, self.branch, self.branch, self.rarely, self.loop, self.save, self.may_collect)
        arithmetic = (self.multiply, self.use_constant, self.use_constant, self.carry, self.three_ways)
        for _ in range(count):
            self.pick((*plain, *patterns, *arithmetic, *control, *[self.call] * 6))()

    def leave(self):
        contract = self.own.contract
        alike = [
            each
            for each in self.callees
            if (each.contract.returns, each.contract.flag) == (contract.returns, contract.flag)
        ]
        if alike and self.random.random() < 0.4:
            callee = self.pick(alike)
            if self.pick((True, False)):
                self.a.jmp(callee, *self.arguments(callee))
                return
            self.a.call(callee, *self.arguments(callee))
        else:
            if self.pick((True, False)):
                self.idiom()
            self.fill(contract.returns[0])
            if contract.flag:
                self.a.cmp(contract.returns[0].byte, 100)
        self.a.ret()


def _routine(generator, name, callees, failures, idioms):
    parameters = tuple(dict.fromkeys(generator.sample(REGISTERS, generator.randrange(4))))
    seed, length = generator.random(), generator.choice((0, 1, 3, 6, 10))
    collects = any(callee.contract.collects for callee in callees) or generator.random() < 0.1

    def body(a):
        writer = Body(a, seed, made, callees, failures, idioms)
        writer.statements(length)
        writer.leave()

    body.__name__ = name
    made = routine(
        returns=generator.choice((rax, rax, rdx)),
        flag=generator.choice((None, None, None, CARRY, ZERO, SIGN)),
        preserves=() if collects or generator.random() < 0.9 else (rbx, rdx, r8),
        collects=collects,
        fast=generator.random() < 0.1,
    )(body)
    made.parameters = parameters
    return made


def _failure(number, resume):
    def body(a):
        a.add(DIGEST, number)
        a.jmp(resume)

    body.__name__ = f"failure_{number}"
    return routine(never_returns=True)(body)


def random_program(seed, size=24):
    """An entry routine, and its call table."""
    generator = random.Random(seed)
    table = CallTable(qword[rbp - 32], 4, IMAGE)

    @routine(never_returns=True, moves_stack=True)
    def abandon_trial(a):
        a.mov(rsp, STACK_BASE)
        a.append("jmp", qword[resumption])

    @data
    def resumption():
        return [Word(next_trial + 0, 8)]

    failures = [_failure(number, abandon_trial) for number in (1, 2, 3)]
    idioms = [generator.random() for _ in range(4)]
    routines = []
    for number in range(size):
        callees = generator.sample(routines, min(len(routines), 2)) + routines[:1]
        routines.append(_routine(generator, f"routine_{number}", callees, failures, idioms))
    tried = routines[-size // 3 :]

    @routine(never_returns=True, collects=True)
    def next_trial(a):
        a.inc(TRIAL)
        with a.while_(below(TRIAL, TRIALS)):
            for each in tried:
                a.load(FUEL, 20)
                for cell in CELLS:
                    a.imul_by(rax, DIGEST, 0x2545F491)
                    a.xchg(rax, cell)
                    observe(a, rax)
                a.call(each, *CELLS[: len(each.parameters)], into=rax)
                observe(a, rax)
            a.inc(TRIAL)
        a.mov(RESULT, DIGEST)
        write_and_exit(a, CELLS[0].address, 8 * (len(CELLS) + 1))

    @routine(never_returns=True, collects=True, moves_stack=True)
    def start(a):
        a.load(rbp, MEMORY.address + 128)
        table.fill(a)
        a.load(DIGEST, seed + 1)
        a.mov(STACK_BASE, rsp)
        a.jmp(next_trial)

    return start, table
