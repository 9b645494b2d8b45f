"""The prelude's compressor, and the machine code that undoes it."""
