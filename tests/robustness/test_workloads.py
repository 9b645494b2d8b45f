"""Large programs work. At full size, a step that grew with the size would not end within the time allowed."""

import pytest

from tests.harness import run
from tests.robustness.workloads import WORKLOADS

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
