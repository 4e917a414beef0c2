"""A check gives one result, however it is run, and leaves no process behind."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import warnings

import joblib
import numpy as np
import pytest
import sympy as sp
from mpmath import mp

from symloss.derive import Family
from symloss.numeric import lognormal
from symloss.verify.checks import check_family
from symloss.verify.checks.adapters import ADAPTERS
from symloss.verify.checks.answers import answer_of
from symloss.verify.checks.family_points import FamilySampler
from symloss.verify.checks.workers import in_order

ENDLESS = """
import os, time
from symloss.verify.checks.workers import in_order

def work(_):
    print(os.getpid(), flush=True)
    time.sleep(600)

list(in_order(work, [0, 1, 2], 2))
"""


def processes(workers=2):
    return set(in_order(lambda _: os.getpid(), range(4), workers))


@pytest.mark.slow
def test_the_result_depends_on_neither_workers_nor_precision(monkeypatch):
    designs, risk_points = FamilySampler.designs, FamilySampler.risk_points
    monkeypatch.setattr(FamilySampler, "designs", lambda *given: designs(*given)[:1])
    monkeypatch.setattr(FamilySampler, "risk_points", lambda *given: risk_points(*given)[:1])
    x = sp.Symbol("x")
    family = Family("made_here", x, sp.erfc(-x / sp.sqrt(2)) / 2)
    shared = check_family(family, lognormal, workers=2)
    with mp.workdps(5):
        alone = check_family(family, lognormal, workers=1)
        assert mp.dps == 5
    assert shared.passed
    assert str(shared.outcomes) == str(alone.outcomes)


def test_the_users_backend_is_not_used_and_no_worker_is_left():
    with joblib.parallel_config(backend="threading"):
        found = processes()
    assert os.getpid() not in found
    assert found.isdisjoint(child.pid for child in multiprocessing.active_children())


def test_a_daemon_works_alone(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert processes() == {os.getpid()}


def test_what_cannot_travel_is_done_here():
    assert list(in_order(str, [1, lock := threading.Lock(), 3], 2)) == ["1", str(lock), "3"]


def test_a_fault_in_a_worker_is_raised():
    with pytest.raises(ZeroDivisionError):
        list(in_order(lambda k: 1 / k, [1, 0], 2))


def test_a_fault_that_shows_only_in_a_worker_is_not_hidden():
    def work(parent):
        return parent if os.getpid() == parent else misspelt  # noqa: F821

    with pytest.raises(NameError, match="misspelt"):
        list(in_order(work, [os.getpid()] * 2, 2))


def test_the_work_is_done_here_if_the_system_refuses_a_process(monkeypatch):
    def refuse(*arguments, **keywords):
        raise OSError("no semaphores")

    monkeypatch.setattr("joblib.externals.loky.ProcessPoolExecutor", refuse)
    assert processes() == {os.getpid()}


@pytest.mark.parametrize("workers", [0, -1, 1.5])
def test_a_bad_number_of_workers(workers):
    with pytest.raises(ValueError, match="workers must be"):
        processes(workers)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_workers_end_with_their_parent(name):
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + ENDLESS
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as parent:
        assert parent.stdout.readline()
        parent.send_signal(getattr(signal, name))
        # The pipe closes when the last process that holds it has ended.
        parent.communicate(timeout=120)


def test_only_this_threads_warnings_are_findings():
    def function():
        other = threading.Thread(target=warnings.warn, args=["elsewhere"])
        other.start()
        other.join()
        warnings.warn("here", DeprecationWarning, stacklevel=1)
        return lognormal.c(1, 0.6, 0.6) + np.log(0.0)

    with pytest.warns(UserWarning, match="elsewhere") as shown, np.errstate(all="ignore"):
        filters = list(warnings.filters)
        answer = answer_of(lognormal, function, [], {})
        assert warnings.filters == filters
    assert len(shown) == 1
    kinds = [kind for kind, _ in answer.warnings]
    assert kinds == ["DeprecationWarning", "DomainWarning", "RuntimeWarning"]


def test_an_array_of_one_element_stays_an_array():
    assert ADAPTERS["standard_log_sf"](lognormal, np.array([0.5])).shape == (1,)
