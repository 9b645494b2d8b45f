"""Calls, continuations and generators."""
