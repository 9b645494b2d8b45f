"""Large programs work. At full size, a step that grew with the size would not end within the time allowed."""

import re

import pytest

from tests.harness import run
from tests.robustness.workloads import MILLION, PRELUDE, WORKLOADS

every_workload = pytest.mark.parametrize("workload", WORKLOADS, ids=lambda workload: workload.name)


def check(binary, workload, size, **options):
    result = run(binary, workload.source(size), address_space=workload.address_space, **options)
    assert (result.status, result.stderr) == (0, "")
    as_expected = result.stdout == f"{workload.result(size)}\n"  # pytest would take minutes to show a long difference
    assert as_expected, result.stdout[:200]


@every_workload
def test_a_tenth_of_the_size(lone, workload):
    check(lone, workload, workload.size if workload.size <= 3000 else workload.size // 10)


@every_workload
def test_small_under_constant_collection(lone_stress, workload):
    check(lone_stress, workload, 30)


@pytest.mark.long
@every_workload
def test_full_size(lone, workload):
    check(lone, workload, workload.size, seconds=120)


def resident_kilobytes(binary, source):
    """At the peak, and at the end."""
    report = """(let (status (bytes.new 4096))
      (display (text.from-bytes status 0 (system-call 'read (system-call 'open "/proc/self/status" 0) status 4096))))"""
    result = run(binary, PRELUDE + source + report)
    assert (result.status, result.stderr) == (0, "")
    return [int(re.search(rf"{field}:\s*(\d+)", result.stdout)[1]) for field in ("VmHWM", "VmRSS")]


def test_fifty_million_allocations_stay_under_8_mb(lone):
    peak, _ = resident_kilobytes(lone, f"(set last ()) (repeat {50 * MILLION} (set! last (list i i)))")
    assert peak < 8 << 10


@pytest.mark.parametrize(
    "source",
    [
        f"(long {2 * MILLION})",
        f"(bytes.new {40 * MILLION})",
        f"(set down (lambda (n) (when (> n 0) (list (down (- n 1)))))) (down {2 * MILLION})",
    ],
    ids=["pairs", "bytes", "stack"],
)
def test_memory_goes_back_to_the_kernel(lone, source):
    peak, last = resident_kilobytes(lone, f"((lambda () {source} 0)) (collect-garbage) (collect-garbage)")
    assert last < 8 << 10 < peak


def test_what_a_primitive_drops_inside_reduce_is_collected(lone):
    peak, _ = resident_kilobytes(lone, '(reduce text.concatenate "" (map to-text (long 15000)))')
    assert peak < 8 << 10
