"""The built-in names, declared as rows, and the routines behind the native ones."""
