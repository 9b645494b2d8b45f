"""The runtime's variables. rbp points 128 bytes in, so that the first 256 are reached with one byte."""

from asmgen.operands import rbp
from asmgen.records import Field, Record
from runtime.layout.memory import BUILTINS, SPACE_BITS, STATE
from runtime.layout.registers import VARIABLES


class State(Record, tag=128):
    # The collector's roots. The symbol table comes first: it is weak.
    symbols = Field()
    running = Field()  # a Generator; the main program is one too
    stack = Field()  # of the running generator
    output = Field()
    module = Field()
    scope = Field()  # resolving: the innermost Scope.  Emitting: the list of variables in sight
    constants = Field()  # of the unit being emitted
    sites = Field()
    closure = Field()  # the variable that holds the closure of the function being emitted
    position = Field()
    prelude = Field()  # its module
    system_calls = Field()
    roots_end = Field(count=0)

    stack_limit = Field()  # all ones while `trap` is
    trap = Field()  # all ones when the next safe point is to collect
    heap_limit = Field()
    nursery = Field()
    remembered = Field()  # a list of slots and generators outside the nursery that may point into it
    old_top = Field()
    credit = Field()  # bytes until the next full collection
    seed = Field()

    collections = Field(4)
    argument_count = Field(4)  # of the running primitive
    output_length = Field(4)  # of what is due to be written
    output_end = Field(4)  # past that, of what is being put together
    here = Field(4)
    elsewhere = Field(4)
    origin = Field(4)  # of the unit being written, or 0 in a pass that only measures
    clock = Field(4)
    depth = Field(4)  # bytes that the function being emitted has pushed
    granules = Field(4)
    in_rax = Field(4)  # the variable register that the code so far has left a copy of, or -1
    next_granule = Field(4)
    reset = Field(4)  # compiled code rests on a binding that has changed
    sharing = Field(4)  # the program can make continuations
    call_slots = Field(count=5)

    old = Field()
    process_stack = Field()
    like_a_symbol = Field(4)  # a header for an immediate to borrow
    cells_end = Field(4)
    has_floats = Field(4)  # the program has made one
    flush_above = Field(4)
    longest_pause = Field(4)
    pauses = Field(4, count=32)
    templates = Field(4, count=128)
    mapped = Field(4, count=SPACE_BITS)  # in chunks, by space. A snapshot leaves out this and what follows
    owners = Field(count=len(VARIABLES))  # the variable in each register
    scratch = Field(1, count=512)  # for a routine that calls no other user of it


assert State.size <= BUILTINS - STATE

state = State(rbp)
