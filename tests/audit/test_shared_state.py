"""A verdict depends on nothing else in the process, and an audit leaves the process as it was."""

import cProfile
import signal
import sys
import threading
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import matplotlib
import pytest
from mpmath import mp

from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.step_budget import Exhausted, attempt, traced, untraced, within
from symloss.verify import check_formula, paper
from symloss.verify.audit.auditor import Auditor
from symloss.verify.latex.cutting import Formula
from symloss.verify.paper.reproduction.figures import house_style
from symloss.verify.tables import judge_tables

TRUE = [
    r"\Phi(\gamma) = \int_{-\infty}^{\gamma} \phi(z) \, dz",
    r"\Phi(-\gamma) = 1 - \Phi(\gamma)",
    r"\log(e^{\theta} e^{\sigma}) = \theta + \sigma",
    r"\Phi(\Phi^{-1}(s)) = s",
]
SQUARE = r"(a + b)^2 = a^2 + 2 a b + b^2"


def verdict(latex):
    return check_formula(latex)[0].verdict


def in_a_thread(work):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def call():
    pass


def forever():
    while True:
        call()


@pytest.fixture
def eager_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def test_threads_get_the_verdicts_of_one(eager_threads):
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(verdict, TRUE * 2)) == {"confirmed"}
    assert mp.prec == 53


def test_the_callers_precision_changes_no_verdict():
    with mp.workprec(4):
        assert verdict(r"\pi = 3.1417") == "refuted"
        assert verdict(r"\pi = 3.1416") == "confirmed"
        assert verdict(r"1 + 0.00052 = 1.0000") == "refuted"
        assert mp.prec == 4


def test_progress_may_wait_for_another_threads_audit():
    seen = []

    def progress(done, total):
        if done == total:
            seen.append(in_a_thread(lambda: verdict(SQUARE)))

    Auditor(paper.bundled_notation()).audit([Formula(SQUARE, 1, display=1)], progress=progress)
    assert seen == ["proved"]


def test_tables_leave_the_warnings_of_other_threads_alone(auditor, monkeypatch):
    module, filters = sys.modules["symloss.verify.tables.cell_verdicts"], warnings.filters
    compute, seen = module.model_value, set()

    def watched(*arguments):
        seen.add(warnings.filters is filters)
        return compute(*arguments)

    monkeypatch.setattr(module, "model_value", watched)
    judge_tables(paper.bundled_tables()[:1], auditor.derivation.model)
    assert seen == {True}


def test_threads_that_draw_leave_matplotlibs_style_as_it_was():
    before, inside, first_left = dict(matplotlib.rcParams), threading.Event(), threading.Event()

    def draw():
        with house_style():
            inside.set()
            first_left.wait()

    second = threading.Thread(target=draw)
    with house_style():
        second.start()
        overlapped = inside.wait(0.1)
    first_left.set()
    second.join()
    assert not overlapped
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize("run", [lambda work: work(), in_a_thread], ids=["main", "thread"])
def test_a_profiler_changes_no_verdict_and_goes_on(run):
    def work():
        with cProfile.Profile() as profile:
            found = verdict(SQUARE)
            call()
        return found, {entry.code for entry in profile.getstats()}

    found, called = run(work)
    assert found == "proved"
    assert call.__code__ in called


def test_a_tracer_sees_all_the_work_and_changes_no_count():
    seen, previous = [], sys.gettrace()

    def tracer(frame, event, argument):
        seen.append(frame.f_code)

    sys.settrace(tracer)
    try:
        assert attempt(lambda: [call(), untraced(1, call), call()], budget=20)
        assert sys.gettrace() is tracer
    finally:
        sys.settrace(previous)
    assert seen.count(call.__code__) == 3


@pytest.mark.parametrize("work", [forever, lambda: untraced(1, traced, forever)])
def test_a_tracer_sees_each_call_return_though_the_work_is_stopped(work):
    depth, previous = Counter(), sys.gettrace()

    def tracer(frame, event, argument):
        depth[frame.f_code] += {"call": 1, "return": -1}.get(event, 0)
        return tracer

    sys.settrace(tracer)
    try:
        attempt(work, budget=100)
    finally:
        sys.settrace(previous)
    assert forever.__code__ in depth
    assert not any(depth.values())


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
def test_the_callers_timer_goes_on():
    signal.setitimer(signal.ITIMER_VIRTUAL, 10**6)
    try:
        assert verdict(SQUARE) == "proved"
    finally:
        left, _ = signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    assert left > 0


def test_work_stops_at_the_same_step_everywhere():
    def steps_taken():
        taken = []
        with pytest.raises(Exhausted):
            within(30_000, lambda: [taken.append(call()) for _ in range(10**6)])
        return len(taken)

    with cProfile.Profile():
        profiled = steps_taken()
    assert steps_taken() == in_a_thread(steps_taken) == profiled


def swallowing():
    with suppress(BaseException):
        forever()
    forever()


def at_a_price():
    while True:
        untraced(100, call)


def attempting():
    while True:
        attempt(forever, budget=100)


@pytest.mark.parametrize(
    "work", [forever, swallowing, at_a_price, attempting, lambda: untraced(1, traced, forever)]
)
def test_endless_work_ends(work):
    with pytest.raises(Exhausted):
        within(1000, work)


def test_the_clock_ends_work_of_few_steps():
    with pytest.raises(Exhausted):
        within(10**12, forever, seconds=0)


def test_a_stop_leaves_no_lock_held_and_no_precision_set():
    def work():
        while True:
            with exclusive, mp.workdps(50):
                call()

    for budget in range(1, 40):
        assert attempt(work, budget=budget) is None
    assert mp.prec == 53
    assert in_a_thread(lambda: exclusive._lock.acquire(False) and not exclusive._lock.release())


def test_a_refutation_outlasts_the_search_for_its_edit():
    wrong = r"2 a = " + " + ".join(rf"\frac{{b^{k}}}{{{k} + c}}" for k in range(2, 10))
    auditor = Auditor(paper.bundled_notation(), steps=200_000)
    (claim,) = auditor.audit([Formula(wrong, 1, display=1)]).claims
    assert claim.verdict == "refuted"
    assert claim.detail.endswith("No time was left to seek an edit.")
