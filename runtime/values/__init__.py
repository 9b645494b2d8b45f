"""Pairs, texts, vectors, tables and numbers."""
