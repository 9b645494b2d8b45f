"""Passes that make a checked program smaller and change nothing that it computes. `passes` runs them in order."""
