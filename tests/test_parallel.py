import pytest
from joblib import Parallel, delayed

from pcgcore.parallel import gather


def test_the_pool_outlives_an_error_and_leaves_joblib_working(monkeypatch):
    monkeypatch.setenv("PCG_PROCESSES", "2")
    with pytest.raises(ValueError, match="invalid literal"):
        gather(int, ["1", "x", "3"])
    assert gather(abs, [-1, -2, -3]) == Parallel(2)(map(delayed(abs), [-1, -2, -3])) == [1, 2, 3]
