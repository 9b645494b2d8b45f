"""Read constants and structure layouts from the system's C headers, with a preprocessor and a parser."""

import ctypes
import io
import operator
import re

from pcpp import Action, OutputDirective, Preprocessor
from pycparser import c_ast, c_parser

FOLDERS = ("/usr/include/x86_64-linux-gnu", "/usr/include")

# What a compiler for x86-64 would supply.
PRELUDE = """
#define __x86_64__ 1
#define __LP64__ 1
#define __linux__ 1
#define __STDC__ 1
#define _GNU_SOURCE 1
#define __signed__ signed
#define __inline__ inline
#define __extension__
#define __alignof__ sizeof
#define __asm__(...)
typedef unsigned long size_t;
typedef int wchar_t;
"""

ATTRIBUTE = re.compile(r"__attribute__\s*\(\(.*\)\)")
OPERATORS = {"|": operator.or_, "<<": operator.lshift, "+": operator.add, "-": operator.sub, "*": operator.mul}
OPERATORS |= {"/": operator.floordiv, "&": operator.and_}
INTEGERS = {"char": ctypes.c_int8, "short": ctypes.c_int16, "long": ctypes.c_int64}


class _Preprocessor(Preprocessor):
    def on_include_not_found(self, is_malformed, is_system_include, curdir, includepath):
        if includepath != "stddef.h":  # a compiler's own header; PRELUDE stands in for it
            raise FileNotFoundError(f"{includepath}: install the packages of .ci/packages")
        raise OutputDirective(Action.IgnoreAndRemove)


def _preprocess(source):
    preprocessor = _Preprocessor()
    preprocessor.line_directive = None
    for folder in FOLDERS:
        preprocessor.add_path(folder)
    preprocessor.parse(source)
    preprocessor.write(output := io.StringIO())
    # `packed` becomes a declarator, so that the parser keeps it. No structure of ours has another attribute.
    return ATTRIBUTE.sub(lambda found: "__packed" * ("packed" in found[0]), output.getvalue())


class Headers(c_ast.NodeVisitor):
    """The declarations of some headers, and the values that they give to `names`."""

    def __init__(self, headers, names):
        self.expressions, self.types, self.packed = {}, {}, set()
        includes = "".join(f"#include <{header}>\n" for header in headers)
        probes = "".join(f"#ifdef {name}\nlong value_of_{name} = {name};\n#endif\n" for name in names)
        self.visit(c_parser.CParser().parse(_preprocess(PRELUDE + includes + probes)))
        self.constants = {
            name: self.value(expression)
            for name in names
            if (expression := self.expressions.get(f"value_of_{name}")) is not None
        }

    def visit_Decl(self, node):
        if node.init:
            self.expressions[node.name] = node.init
        if node.name == "__packed":
            self.packed.add(node.type.type)
        self.generic_visit(node)

    def visit_EnumeratorList(self, node):
        following = c_ast.Constant("int", "0")
        for item in node.enumerators:
            self.expressions[item.name] = item.value or following
            following = c_ast.BinaryOp("+", c_ast.ID(item.name), c_ast.Constant("int", "1"))

    def visit_Typedef(self, node):
        self.types[node.name] = node.type
        self.generic_visit(node)

    def visit_Struct(self, node):
        if node.decls is not None:
            self.types[f"struct {node.name}"] = node
        self.generic_visit(node)

    def value(self, node):
        match node:
            case c_ast.Constant():
                return int(re.sub(r"^0(?=\d)", "0o", node.value.rstrip("uUlL")), 0)
            case c_ast.ID():
                return self.value(self.expressions[node.name])
            case c_ast.Cast():
                return self.value(node.expr)
            case c_ast.UnaryOp(op="-"):
                return -self.value(node.expr)
            case c_ast.UnaryOp(op="sizeof"):
                return ctypes.sizeof(self.ctype(node.expr.type))
            case c_ast.BinaryOp():
                return OPERATORS[node.op](self.value(node.left), self.value(node.right))
        raise NotImplementedError(node)

    def ctype(self, node):
        """A ctypes type with the layout of a declared one."""
        match node:
            case c_ast.TypeDecl():
                return self.ctype(node.type)
            case c_ast.PtrDecl():
                return ctypes.c_uint64
            case c_ast.ArrayDecl():
                return self.ctype(node.type) * self.value(node.dim)
            case c_ast.IdentifierType(names=[name]) if name in self.types:
                kind = self.ctype(self.types[name])
                return kind.__ctype_be__ if re.fullmatch(r"__be\d+", name) else kind
            case c_ast.IdentifierType():
                return next((INTEGERS[word] for word in node.names if word in INTEGERS), ctypes.c_int32)
            case c_ast.Struct(decls=None):
                return self.ctype(self.types[f"struct {node.name}"])
            case c_ast.Struct() | c_ast.Union():
                body = {"_layout_": "ms", "_pack_": 1} if node in self.packed else {}
                body["_fields_"] = [(field.name, self.ctype(field.type)) for field in node.decls]
                return type("declared", (ctypes.Union if isinstance(node, c_ast.Union) else ctypes.Structure,), body)
        raise NotImplementedError(node)

    def structure(self, name):
        node = self.types.get(f"struct {name}") or self.types.get(name)
        return node and self.ctype(node)
