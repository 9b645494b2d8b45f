"""Benchmarks: lone beside its peers, in one run on one machine. docs/performance.md gives the method."""
