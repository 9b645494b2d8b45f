"""Every name of the built-in modules, once. The primitives' rows, the modules and the reference come from here."""

from collections.abc import Iterator
from functools import partial
from itertools import product

from runtime.arguments import gather
from runtime.compiler.inlines import INLINES
from runtime.compiler.resolve import resolve_body
from runtime.compiler.special_forms import (
    resolve_assignment,
    resolve_cond,
    resolve_if,
    resolve_lambda,
    resolve_let,
    resolve_logic,
    resolve_quote,
    resolve_return,
    resolve_set,
    resolve_when,
    resolve_while,
)
from runtime.compiler.support import EQUAL_TO, GREATER_THAN, LESS_THAN
from runtime.control.continuations import call_marked, next_marker, stack_depth, unwind
from runtime.control.generators import finish_generator, new_generator, suspend, yield_value
from runtime.heap.collect import request_full_collection, request_reset
from runtime.layout.tags import Type
from runtime.primitives.arithmetic import (
    arctangent,
    cosine,
    exponential,
    float_remainder,
    logarithm,
    shift,
    sine,
    to_float,
    to_integer,
)
from runtime.primitives.containers import (
    access_table,
    access_vector,
    apply,
    delete_key,
    has_key,
    is_key,
    make_vector,
    map_list,
    reduce_list,
)
from runtime.primitives.data import (
    BIG_ENDIAN,
    SIGNED,
    compare_bytes,
    copy_bytes,
    find_bytes,
    make_bytes,
    read_field,
    text_from_bytes,
    to_symbol,
    write_field,
)
from runtime.primitives.exports import Calling, Export, Modules, Primitive, Value
from runtime.primitives.internal import (
    assign_cell,
    find_cell,
    find_position,
    is_unicode,
    make_function,
    placed_pair,
    set_field,
    set_raw,
    slice_blob,
    wrap,
)
from runtime.primitives.output import Writing, concatenate, write_values
from runtime.primitives.snapshot import save_state
from runtime.primitives.system_call import system_call
from runtime.values.equality import Sameness
from runtime.values.tables import new_table

new = partial(Primitive, new=True)
folded = partial(Primitive, call=Calling.FOLDED)
special = partial(Primitive, call=Calling.SPECIAL)
direct = partial(Primitive, call=Calling.DIRECT)

# fmt: off
EVERY_MODULE = [
    special("(import clause clause ...)", "Binds what other modules export."),
    special("(export name ...)", "Lets other modules import these names."),
]

LONE: list[Export] = [
    special("(quote form)", "The form, unevaluated.", resolve_quote),
    special("(quasiquote form)", "A copy of the form, with `,x` evaluated and `,@x` spliced in."),
    special("(begin form ...)", "Evaluates in order, and gives the last value.", resolve_body),
    special("(if test then [otherwise])", "Only nil and false fail the test.", resolve_if),
    special("(when test form ...)", "The forms if the test holds, else nil.", resolve_when),
    special("(unless test form ...)", "The forms if the test fails, else nil.", resolve_when, 1),
    special("(set name [value])", "Binds the name in the innermost scope.", resolve_set),
    special("(let (name value ...) form ...)", "A new scope, with each name bound in turn.", resolve_let),
    special("(lambda (parameter ...) form ...)", "A function. A last parameter in brackets takes the rest.",
            resolve_lambda, Type.FUNCTION),
    special("(lambda! (parameter ...) form ...)", "A function that gets its operands unevaluated."),
    special("(return [value] ...)", "Leaves the innermost function.", resolve_return),
    special("(intercept ((matcher handler) ...) form form ...)", "Gives a signal from the forms to a handler."),
    special("(control form handler)", "Marks the place that `transfer` goes to."),
    Primitive("(signal tag value)", "Raises a signal. Gives what it is resumed with."),
    Primitive("(transfer value)", "Calls the nearest `control`'s handler with the value and a continuation."),
    Primitive("(generator function argument ...)", "A generator that will make this call."),
    direct("(yield [value])", "Suspends the running generator. Gives what it is resumed with.", yield_value),
    Primitive("(finished? generator)", "Whether its function has returned."),
    Primitive("(apply function list)", "Calls the function on the list's elements.", apply),
    Primitive("(print value ...)", "Writes each value as it would be read, and a line feed.",
              write_values, Writing.PRINT),
    folded("(identical? value ...)", "Whether they are the same object.", variant=Sameness.IDENTICAL),
    folded("(equivalent? value ...)", "Identical, or texts or bytes with the same contents.",
           variant=Sameness.EQUIVALENT),
    folded("(equal? value ...)", "Equivalent, or lists or vectors with equal parts.", variant=Sameness.EQUAL),
    Primitive("(nil? value)", "Whether it is nil."),
    Primitive("(true? value)", "Whether it is true."),
    Primitive("(false? value)", "Whether it is false."),
    Primitive("(list? value)", "Whether it is nil or a pair."),
    Primitive("(vector? value)", "Whether it is a vector."),
    Primitive("(table? value)", "Whether it is a table."),
    Primitive("(symbol? value)", "Whether it is a symbol."),
    Primitive("(text? value)", "Whether it is a text."),
    Primitive("(integer? value)", "Whether it is an integer."),
    Primitive("(frozen? value)", "False for vectors, tables and bytes that can still change."),
    Primitive("(freeze bytes)", "Makes the bytes immutable, and gives them."),
    special("(and form ...)", "The first value that fails, or the last.", resolve_logic, 1, new=True),
    special("(or form ...)", "The first value that holds, or the last.", resolve_logic, new=True),
    new("(not value)", "Whether it is nil or false."),
    special("(cond (test form ...) ...)", "The forms of the first clause whose test holds.", resolve_cond, new=True),
    Value("else", "True, for the last clause of `cond`.", new=True),
    special("(while test form ...)", "Repeats the forms while the test holds.", resolve_while, new=True),
    special("(set! name value)", "Assigns the nearest existing binding.", resolve_assignment, new=True),
    special("(macro (parameter ...) form ...)", "A function from operands to the form to compile.", new=True),
    special("(ensure form cleanup ...)", "Runs the cleanup when the form is left for good.", new=True),
    new("(suspend generator [value])", "Yields from a running generator, through those inside it.", suspend),
    new("(gensym)", "A symbol that is no other."),
    new("(macroexpand form)", "One step of expansion."),
    new("(eval form)", "Evaluates at the top level of the calling module."),
    new("(load path)", "Evaluates a file's forms at the top level of the calling module."),
    new("(read data)", "The one form in the data, unevaluated."),
    direct("(list value ...)", "A new list.", gather, new=True),
    new("(vector value ...)", "A new vector.", make_vector),
    new("(table [key value] ...)", "A new table."),
    new("(type-of value)", "Its type, as a symbol."),
    new("(display value ...)", "Writes texts and bytes raw, and other values as printed.",
        write_values, Writing.DISPLAY),
    new("(to-text value ...)", "What `display` would write, as a text.", write_values, Writing.TEXT),
    new("(bindings)", "The names bound in the calling module."),
    new("(exit [status])", "Flushes the output and ends the process."),
    new("(collect-garbage)", "Collects the whole heap now."),
    new("(heap-statistics)", "A table of `live`, `mapped`, `collections`, `longest-pause` and `pauses`."),
]

MATH: list[Export] = [
    folded("(+ number ...)", "The sum."),
    folded("(- number ...)", "The first less the others, or one negated."),
    folded("(* number ...)", "The product."),
    folded("(/ number divisor ...)", "The first over the product of the others. Integers truncate."),
    folded("(< number ...)", "Whether they increase.", variant=LESS_THAN),
    folded("(<= number ...)", "Whether they never decrease.", variant=LESS_THAN | EQUAL_TO),
    folded("(> number ...)", "Whether they decrease.", variant=GREATER_THAN),
    folded("(>= number ...)", "Whether they never increase.", variant=GREATER_THAN | EQUAL_TO),
    Primitive("(sign number)", "-1, 0 or 1."),
    Primitive("(zero? number)", "Whether it is zero."),
    Primitive("(positive? number)", "Whether it is above zero."),
    Primitive("(negative? number)", "Whether it is below zero."),
    folded("(= number ...)", "Whether they are the same number.", variant=EQUAL_TO, new=True),
    new("(abs number)", "Its magnitude."),
    folded("(min number number ...)", "The least.", new=True),
    folded("(max number number ...)", "The greatest.", new=True),
    new("(remainder number divisor)", "With the sign of the dividend."),
    new("(modulo number divisor)", "With the sign of the divisor."),
    folded("(bit-and integer ...)", "The bits set in all.", new=True),
    folded("(bit-or integer ...)", "The bits set in any.", new=True),
    folded("(bit-xor integer ...)", "The bits set in an odd number of them.", new=True),
    new("(shift integer by)", "Shifted left, or right if `by` is negative.", shift),
    new("(float number)", "The nearest float.", to_float),
    new("(floor number)", "The integer at or below it."),
    new("(truncate number)", "The integer toward zero.", to_integer),
    new("(round number)", "The nearest integer, and at a tie the even one.", to_integer, 1),
    new("(sqrt number)", "The square root.", to_float, 1),
    new("(exp number)", "e to that power."),
    new("(log number)", "The natural logarithm.", logarithm),
    new("(sin number)", "The sine of an angle in radians.", sine),
    new("(cos number)", "The cosine of an angle in radians.", cosine),
    new("(atan number)", "The arctangent, in radians.", arctangent),
]

LIST: list[Export] = [
    Primitive("(construct first rest)", "A new pair."),
    Primitive("(first list)", "Its first element, or nil."),
    Primitive("(rest list)", "All but its first element."),
    Primitive("(map function list)", "A list of the function's result for each element.", map_list),
    Primitive("(reduce function initial list)", "Folds from the left.", reduce_list),
    Primitive("(flatten list)", "The leaves at any depth, in order."),
]

TEXT: list[Export] = [
    Primitive("(concatenate text ...)", "The texts joined.", concatenate, Writing.TEXT),
    Primitive("(join [separator part] ...)", "The texts joined, with a text or nil between them."),
    Primitive("(to-symbol text)", "The symbol so named.", to_symbol),
    Primitive("(code-point-count text)", "Its length in code points."),
    Primitive("(code-unit-count text)", "Its length in bytes."),
    Primitive("(code-point-at text index)", "The code point there, as an integer."),
    Primitive("(from-code-point integer)", "A text of one character."),
    Primitive("(slice text start [stop])", "The code points from `start` up to `stop`."),
    new("(from-bytes data [from to])", "The text that these bytes spell in UTF-8.", text_from_bytes),
]

VECTOR: list[Export] = [
    Primitive("(get vector index)", "The element, or nil past the end.", access_vector),
    Primitive("(set vector index value)", "Stores and gives the value. The vector grows if need be.", access_vector),
    Primitive("(count vector)", "The number of elements."),
    Primitive("(each vector function)", "Calls the function on each element."),
    Primitive("(slice vector start [stop])", "A new vector of the elements from `start` up to `stop`."),
]

TABLE: list[Export] = [
    Primitive("(get table key)", "The key's value, or nil.", access_table),
    Primitive("(set table key value)", "Stores and gives the value.", access_table),
    Primitive("(count table)", "The number of entries."),
    Primitive("(each table function)", "Calls the function on each key and value, in order of insertion."),
    Primitive("(delete table key)", "Removes the key if it is there.", delete_key),
    new("(has? table key)", "Whether the key is there.", has_key),
]


def _field_accessors() -> Iterator[Primitive]:
    orders = {"": "native order", "le": "little-endian", "be": "big-endian"}
    for bits, sign, order in product((8, 16, 32, 64), "us", orders):
        if bits > 8 or not order:
            name, variant = f"{sign}{bits}{order}", 64 - bits | SIGNED * (sign == "s") | BIG_ENDIAN * (order == "be")
            kind = f"{'signed' if sign == 's' else 'unsigned'} {bits}-bit integer" + f", {orders[order]}" * (bits > 8)
            yield Primitive(f"(read-{name} bytes offset)", f"Reads one {kind}.", read_field, variant)
            yield Primitive(f"(write-{name} bytes offset integer)", f"Writes one {kind}.", write_field, variant)


BYTES: list[Export] = [
    Primitive("(new size)", "That many mutable zero bytes.", make_bytes),
    Primitive("(zero? bytes)", "Whether every byte is zero."),
    *_field_accessors(),
    new("(size data)", "Its length in bytes."),
    new("(copy bytes offset data [from to])", "Copies the data in. Gives the offset after it.", copy_bytes),
    new("(find data needle [from to])", "The offset of some data or a byte, or nil.", find_bytes),
    new("(compare data data)", "-1, 0 or 1, by the first byte that differs.", compare_bytes),
]

LINUX: list[Export] = [
    Primitive("(system-call which argument ...)", "The kernel's result; a failure is a negative errno.", system_call),
    new("(address-of value)", "Where it lies in memory until the next collection, for hashing by identity."),
    new("(save-state integer)", "Writes the whole state to a descriptor. Use the library's `snapshot` instead."),
    Value("arguments", "A vector of the program's name and arguments."),
    Value("argument-count", "The length of `arguments`."),
    Value("environment", "A table of the environment's variables."),
    Value("system-call-table", "A table from the name of each system call to its number."),
    Value("auxiliary-vector", "A table of what the kernel told the process at its start."),
    Value("segment", "The embedded segment as frozen bytes, or nil.", new=True),
]

INTERNAL: list[Export] = [
    *EVERY_MODULE,
    *(direct(f"({name})") for name in INLINES if name.startswith("%")),
    special("(%thunk (parameter ...) form ...)", "A body that makes no scope.", resolve_lambda, Type.THUNK),
    direct("(%set-field object offset value)", routine=set_field),
    direct("(%set-raw object offset integer)", routine=set_raw),
    direct("(%slice data start end type)", routine=slice_blob),
    direct("(%unicode? data)", routine=is_unicode),
    direct("(%key? value)", routine=is_key),
    direct("(%intern text)", routine=to_symbol),
    direct("(%apply callee operands)", routine=apply),
    direct("(%table)", routine=new_table),
    direct("(%wrap type function)", routine=wrap),
    direct("(%cell module name)", routine=find_cell),
    direct("(%assign cell value)", routine=assign_cell),
    direct("(%function form type module)", routine=make_function),
    direct("(%placed first rest position)", routine=placed_pair),
    direct("(%position pair)", routine=find_position),
    direct("(%marked datum thunk)", routine=call_marked),
    direct("(%depth)", routine=stack_depth),
    direct("(%next-marker depth)", routine=next_marker),
    direct("(%unwind depth callee value capture)", routine=unwind),
    direct("(%generator thunk function)", routine=new_generator),
    direct("(%finish callee value)", routine=finish_generator),
    direct("(%collect-soon)", routine=request_full_collection),
    direct("(%save descriptor)", routine=save_state),
    direct("(%recompile)", routine=request_reset),
    direct("(%exp number)", routine=exponential),
    direct("(%remainder number divisor)", routine=float_remainder),
    direct("(put value ...)", routine=write_values, variant=Writing.PUT),
    direct("(joined value ...)", routine=write_values, variant=Writing.JOIN),
    Primitive("(kernel number argument ...)", "A system call that flushes nothing.", system_call, 1),
]
# fmt: on

MODULES: Modules = {
    "lone": LONE,
    "math": MATH,
    "list": LIST,
    "text": TEXT,
    "vector": VECTOR,
    "table": TABLE,
    "bytes": BYTES,
    "linux": LINUX,
}
