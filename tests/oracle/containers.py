"""Modules `list`, `vector` and `table`."""

from tests.oracle.declare import (
    is_anything,
    is_function,
    is_integer,
    is_key,
    is_list,
    is_table,
    is_vector,
    primitive,
    require,
)
from tests.oracle.machine import access
from tests.oracle.values import Pair, Signal, Table, Vector, elements, fingerprint, make_list

primitive("list", "construct", is_anything, is_anything)(Pair)
primitive("list", "first", is_list)(lambda items: items and items.first)
primitive("list", "rest", is_list)(lambda items: items and items.rest)


@primitive("list", "map", is_function, is_list, machine=True)
def map_(machine, function, items, done=None):
    if items is None:
        return make_list(elements(done)[::-1])
    if not is_list(items):
        raise Signal("type-error", items)
    machine.push(lambda value: map_(machine, function, items.rest, Pair(value, done)))
    return machine.apply(function, [items.first])


@primitive("list", "reduce", is_function, is_anything, is_list, machine=True)
def reduce_(machine, function, result, items):
    if items is None:
        return result
    if not is_list(items):
        raise Signal("type-error", items)
    machine.push(lambda value: reduce_(machine, function, value, items.rest))
    return machine.apply(function, [result, items.first])


@primitive("list", "flatten", is_list)
def flatten(items):
    leaves, pending = [], [items]
    while pending:
        if is_list(item := pending.pop()):
            pending += reversed(elements(item))
        else:
            leaves.append(item)
    return make_list(leaves)


def span(length, position, bounds):
    """The slice that optional start and end arguments, the first at `position`, select."""
    start, end = [*bounds, *(0, length)[len(bounds) :]]
    for bound, least, at in ((start, 0, position), (end, start, position + 1)):
        require(is_integer(bound), "type-error", at)
        require(least <= bound <= length, "index-error", at)
    return slice(start, end)


@primitive("vector", "get", is_vector, is_integer)
@primitive("vector", "set", is_vector, is_integer, is_anything)
def vector_access(vector, index, *stored):
    require(index >= 0, "index-error", 1)
    return access(vector, [index, *stored])


@primitive("vector", "slice", is_vector, is_integer, optional=[is_anything], shows_surplus=True)
def vector_slice(vector, *bounds):
    return Vector(vector.items[span(len(vector.items), 1, bounds)])


@primitive("vector", "each", is_vector, is_function, machine=True)
def vector_each(machine, vector, function, at=0):
    if at >= len(vector.items):
        return None
    machine.push(lambda _: vector_each(machine, vector, function, at + 1))
    return machine.apply(function, [vector.items[at]])


@primitive("table", "each", is_table, is_function, machine=True)
def table_each(machine, table, function, at=0):
    def go_on(_):
        if table.rebuilds != rebuilds:
            raise Signal("iteration-invalidated", table)
        return table_each(machine, table, function, at + 1)

    while at < len(table.entries) and not table.entries[at]:
        at += 1
    if at == len(table.entries):
        return None
    rebuilds = table.rebuilds
    machine.push(go_on)
    return machine.apply(function, list(table.entries[at]))


primitive("vector", "count", is_vector)(lambda vector: len(vector.items))
primitive("table", "count", is_table)(lambda table: len(table.index))
primitive("table", "get", is_table, is_key)(Table.get)
primitive("table", "set", is_table, is_key, is_anything)(Table.set)
primitive("table", "delete", is_table, is_key)(Table.delete)
primitive("table", "has?", is_table, is_key, new=True)(lambda table, key: fingerprint(key) in table.index)
