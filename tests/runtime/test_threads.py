"""The shared threads keep order, respect their limit, and survive errors, nesting and forks."""

import multiprocessing
import sys
import threading

import pytest

from gpusketch.runtime.threads import in_background, parallel_map, together


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")


def squares(count):
    return list(parallel_map(lambda x, _: x * x, range(count), lambda: None))


def threads_that_meet(count):
    """Each piece waits for the others, so this ends only if that many run at once."""
    barrier = threading.Barrier(count, timeout=60)

    def meet(piece, _):
        barrier.wait()
        return threading.get_ident()

    return len(set(parallel_map(meet, range(count), lambda: None)))


def test_answers_come_in_order():
    assert squares(500) == [x * x for x in range(500)]


def test_all_threads_take_part():
    assert threads_that_meet(3) == 3


@pytest.mark.parametrize("most", [1, 2])
def test_each_of_the_allowed_threads_has_its_own_scratch(most):
    def work(piece, owner):
        assert owner == threading.get_ident()
        return owner

    assert len(set(parallel_map(work, range(300), threading.get_ident, most))) <= most


def test_a_piece_may_share_out_work_of_its_own():
    sums = parallel_map(lambda count, _: sum(squares(count)), range(30), lambda: None)
    assert list(sums) == [sum(x * x for x in range(count)) for count in range(30)]


def test_an_error_reaches_the_caller_and_drops_the_rest():
    begun = []

    def work(piece, _):
        begun.append(piece)
        return 1 / (piece - 5)

    with pytest.raises(ZeroDivisionError):
        list(parallel_map(work, range(1000), lambda: None))
    assert len(begun) < 50 and squares(4) == [0, 1, 4, 9]


def test_a_team_has_finished_all_that_it_took():
    queue, done = iter(range(5000)), []
    together([lambda: [done.append(x) for x in queue]] * 3)
    assert sorted(done) == list(range(5000))


@pytest.mark.parametrize("threads", "13")
def test_a_background_task_runs_once(threads, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
    calls = []
    answer = in_background(lambda: calls.append(1) or "done")
    assert answer() == "done" and calls == [1]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_gets_threads_of_its_own():
    threads_that_meet(3)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(threads_that_meet, [3]) == 3
