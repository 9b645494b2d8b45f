"""The lone runtime, described as x86-64 routines and a Lisp prelude. docs/architecture.md is the map."""
