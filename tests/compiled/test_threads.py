import threading

import pytest

from scaa.compiled.threads import THREADS, map_in_threads


def test_results_keep_their_order_even_when_calls_are_nested():
    def row(first):
        return map_in_threads(lambda second: 10 * first + second, range(10))

    assert map_in_threads(row, range(10)) == [list(range(n, n + 10)) for n in range(0, 100, 10)]
    assert map_in_threads(row, []) == []


@pytest.mark.skipif(THREADS < 2, reason="needs two cores")
def test_an_error_in_a_helper_reaches_the_caller():
    caller, both = threading.current_thread(), threading.Barrier(2, timeout=60)

    def call(_):
        both.wait()
        if threading.current_thread() is not caller:
            raise IndexError("in a helper")

    with pytest.raises(IndexError, match="in a helper"):
        map_in_threads(call, [1, 2])
