"""Imports run one way: between packages, and between the layers of the runtime."""

import ast
import graphlib

import pytest

from tests.harness import ROOT

# Lowest first. A module belongs to the longest name that it starts with.
RUNTIME_LAYERS = [
    "layout",
    "hooks",
    "kernel",
    "heap",
    "values.lists",
    "arguments",
    "values",
    "control",
    "compiler",
    "packing",
    "primitives.checking",
    "prelude.loader",
    "primitives",
    "prelude",
    "reference",
    "variants",
    "start",
    "image",
]

# What each package or script may import besides itself.
PACKAGES = {
    "asmgen": set(),
    "syscalls": set(),
    "runtime": {"asmgen", "syscalls"},
    "build": {"asmgen", "runtime"},
    "embed": set(),  # it is installed without the others
    "bench": set(),
    "hatch_build": set(),
}


def modules_in(package):
    paths = [*ROOT.glob(f"{package}.py"), *ROOT.glob(f"{package}/**/*.py")]
    return {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in paths}


MODULES = {name: path for package in PACKAGES for name, path in modules_in(package).items()}


def imports_of(name):
    found = set()
    for node in ast.walk(ast.parse(MODULES[name].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = name.split(".")[: -node.level] if node.level else []
            source = ".".join([*base, *filter(None, [node.module])])
            found |= {source, *(f"{source}.{alias.name}" for alias in node.names)}
    return found & MODULES.keys()


IMPORTS = {name: imports_of(name) for name in MODULES}


def package_of(name):
    return name.partition(".")[0]


def layer_of(name):
    layers = [layer for layer in RUNTIME_LAYERS if f"{name}.".startswith(f"runtime.{layer}.")]
    assert layers, f"{name} is in no layer"
    return RUNTIME_LAYERS.index(max(layers, key=len))


def test_imports_are_found():
    assert {"asmgen.elf", "runtime.start"} <= IMPORTS["runtime.image"]
    assert "syscalls.structs" in IMPORTS["syscalls.topics"]


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_imports_only_those_below_it(package):
    allowed = {package, *PACKAGES[package]}
    assert not [
        f"{name} imports {imported}"
        for name in modules_in(package)
        for imported in IMPORTS[name]
        if package_of(imported) not in allowed
    ]


def test_the_runtime_imports_only_downward():
    assert not [
        f"{name} imports {imported}"
        for name in modules_in("runtime")
        for imported in IMPORTS[name]
        if package_of(imported) == "runtime" and layer_of(imported) > layer_of(name)
    ]


def test_no_modules_import_each_other():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == MODULES.keys()
