"""Scans in groups, and calls that have no task of their own."""

import itertools
import operator

import pytest

from bbsarray._chunked import graph, tasks
from bbsarray._chunked.light_scan import light_scan
from bbsarray._chunked.tasks import SITE_AXIS


@pytest.mark.parametrize("lazy", [False, True])
def test_an_inline_call_has_the_values_and_no_tasks(lazy):
    numbers = tasks.apply(abs, tasks.along(SITE_AXIS, [1, -2, 3], lazy))
    result = tasks.apply(operator.neg, tasks.inline(operator.mul, numbers, 10))
    assert tasks.computed(result).flat == [-10, -20, -30]
    if lazy:
        assert len(graph.high_level(*result.inputs)) == 6


@pytest.mark.parametrize("count", [1, 8, 9, 16, 17, 50])
@pytest.mark.parametrize(("waiting_bits", "group"), [(2**27, 16), (2**28, 8)])
def test_a_light_scan_is_a_scan_in_few_tasks(count, waiting_bits, group):
    letters = [chr(ord("A") + number) for number in range(count)]
    first, rest = (tasks.along(SITE_AXIS, each, lazy=True) for each in ([">"], letters))
    words = light_scan(operator.add, first, rest, waiting_bits=waiting_bits)
    assert tasks.computed(words).flat == list(itertools.accumulate(letters, initial=">"))
    if count > group:
        assert len(graph.high_level(*tasks.apply(len, words[-1]).inputs)) == 2 + -(-count // group)
