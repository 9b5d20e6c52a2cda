"""The shared threads keep order, respect their limit, and survive errors, nesting and forks."""

import multiprocessing
import sys
import threading
import time
import weakref
from concurrent.futures import CancelledError

import pytest

from gpusketch.runtime.tasks import Task, abandoning_tasks
from gpusketch.runtime.threads import ahead, in_background, parallel_map, together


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
def test_no_more_scratches_are_made_than_allowed_and_none_is_shared(most):
    def work(piece, lock):
        assert lock.acquire(blocking=False)
        time.sleep(0.0001)
        lock.release()
        return lock

    assert len(set(parallel_map(work, range(300), threading.Lock, most))) <= most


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


@pytest.mark.parametrize("count", [0, 2])
def test_only_so_many_tasks_run_ahead(count):
    begun = []
    tasks = [lambda x=x: begun.append(x) or x for x in range(20)]
    for number, answer in enumerate(ahead(tasks, count)):
        assert answer() == number and max(begun) <= number + count
    assert sorted(begun) == list(range(20))


def test_a_thread_that_waits_helps_with_the_task(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    begun = threading.Event()
    answer = in_background(lambda: begun.set() or threads_that_meet(2))
    assert begun.wait(60) and answer() == 2


def test_a_thread_that_waits_leaves_other_jobs_alone(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    begun, release, waits = threading.Event(), threading.Event(), []

    def waited_thrice():
        waits.append(others.future.done())
        if len(waits) == 3:
            release.set()

    with abandoning_tasks():
        answer = in_background(lambda: begun.set() or release.wait(60), waited_thrice)
        with abandoning_tasks():
            others = Task(lambda: None, 2)
        assert begun.wait(60) and answer() and waits[:3] == [False] * 3


def test_pieces_that_were_taken_back_are_not_kept_alive_by_a_busy_pool(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    release = threading.Event()
    busy = in_background(lambda: release.wait(60))
    left = [weakref.ref(x) for x in parallel_map(lambda x, own: own | {x}, range(20), set)]
    alive = [x for x in left if x() is not None]
    release.set()
    assert busy() and not alive


def test_background_work_stops_once_it_is_abandoned():
    begun = threading.Event()

    def endless():
        return list(parallel_map(lambda piece, _: begun.set(), range(10**12), lambda: None))

    with abandoning_tasks():
        answer = in_background(endless)
        assert begun.wait(60)
    with pytest.raises(CancelledError):
        answer()
    assert squares(4) == [0, 1, 4, 9]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_gets_threads_of_its_own():
    threads_that_meet(3)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(threads_that_meet, [3]) == 3
