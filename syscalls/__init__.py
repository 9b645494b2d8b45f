"""The Linux x86-64 ABI, declared once: `numbers`, `errno`, `constants` and `structs`.

The runtime's generator imports these modules. Lisp gets the same facts from lib/kernel/, which `python -m syscalls`
writes; `topics` divides them into modules, and lib/kernel/field.ln says how to use a structure from Lisp.
"""
