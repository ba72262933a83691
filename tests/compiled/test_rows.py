import numpy as np
import pytest

from scaa.compiled.rows import in_calls


@pytest.mark.parametrize("threaded", [False, True])
@pytest.mark.parametrize("total", [0, 1, 4, 5, 8, 9, 35])
def test_each_row_is_used_once_and_in_order(total, threaded):
    def call(count, first, second):
        assert len(first) == len(second) == 4
        return first[:count] + second[:count]

    rows = np.arange(total)
    parts = in_calls(call, 4, rows, 10 * rows, threaded=threaded)
    assert np.concatenate(parts).tolist() == (11 * rows).tolist()
