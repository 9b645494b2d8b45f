"""From forms to machine code: `resolve` makes a tree, and `emit` copies and patches templates."""
