import os
import threading

import psutil
import pytest
from joblib import Parallel, delayed

from pcgcore.errors import PcgError
from pcgcore.parallel import local, pool
from pcgcore.parallel.pool import gather


@pytest.fixture
def no_workers_yet(monkeypatch):
    monkeypatch.setenv("PCG_PROCESSES", "2")
    local.LOCAL.abandon()
    yield
    local.LOCAL.abandon()


def test_a_small_job_starts_no_process(no_workers_yet):
    before = psutil.Process().children()
    assert set(gather(lambda _: os.getpid(), range(50))) == {os.getpid()}
    assert psutil.Process().children() == before


@pytest.mark.slow
def test_work_that_turns_out_long_moves_to_the_workers_and_each_item_is_done_once(no_workers_yet, monkeypatch):
    here = os.getpid()

    def work(number):
        if number == 2 and os.getpid() == here:
            next(one for one in threading.enumerate() if one.name == "pool starter").join()
        return number, os.getpid() == here

    monkeypatch.setattr(local, "WORTH_STARTING_S", 0)
    assert gather(work, range(9), batch=2) == [(number, number <= 2) for number in range(9)]


@pytest.mark.slow
def test_after_one_slow_item_the_rest_wait_for_the_workers(no_workers_yet, monkeypatch):
    monkeypatch.setattr(pool, "WORTH_STARTING_S", 0)
    assert [pid == os.getpid() for pid in gather(lambda _: os.getpid(), range(3))] == [True, False, False]


@pytest.mark.slow
def test_the_pool_outlives_an_error_and_leaves_joblib_working(monkeypatch):
    monkeypatch.setenv("PCG_PROCESSES", "2")
    with pytest.raises(ValueError, match="invalid literal"):
        gather(int, ["1", "x", "3"], is_slow=True)
    assert gather(abs, [-1, -2, -3], is_slow=True) == Parallel(2)(map(delayed(abs), [-1, -2, -3])) == [1, 2, 3]


@pytest.mark.slow
def test_work_is_done_again_when_a_process_of_the_pool_is_killed(monkeypatch, tmp_path):
    def die_once(number):
        if number == 3 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return -number

    monkeypatch.setenv("PCG_PROCESSES", "2")
    assert gather(die_once, range(8), is_slow=True) == [-number for number in range(8)] and (tmp_path / "died").exists()
    with pytest.raises(PcgError, match="keep being killed"):
        gather(os._exit, [1, 1], is_slow=True)
