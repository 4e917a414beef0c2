"""However a study is run, its results are the same to the last bit."""

import json
import subprocess
import sys

import joblib
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

from symloss.codegen import build_module, generate_source
from symloss.numeric import load_module, simulate

# Eight cells of three batches.
DESIGN = {"sizes": (20, 30), "samples": 5200, "estimators": ["mle", ("mwm", 0.1, 0.1)], "seed": 7}
SMALL = {"sizes": 20, "samples": 30, "estimators": ["mle", ("mtm", 0.2, 0.2)], "workers": 1}


@pytest.fixture(scope="module")
def expected():
    return simulate(**DESIGN, workers=1)


def assert_identical(left, right):
    pd.testing.assert_frame_equal(left, right, check_exact=True)


def test_another_seed_gives_other_figures():
    assert (simulate(**SMALL).re != simulate(**SMALL, seed=1).re).all()


def test_two_workers(expected):
    assert_identical(simulate(**DESIGN, workers=2), expected)


@pytest.mark.slow
def test_a_local_dask_cluster_that_listens_on_loopback_only(expected):
    hosts = set()

    def record_listeners(done, total):
        if done == total:
            for process in (psutil.Process(), *psutil.Process().children(recursive=True)):
                hosts.update(c.laddr.ip for c in process.net_connections() if c.status == "LISTEN")

    assert_identical(simulate(**DESIGN, workers=2, dask=True, progress=record_listeners), expected)
    assert hosts == {"127.0.0.1"}


def test_a_users_module_reaches_workers_that_cannot_see_its_file(root, tmp_path):
    model = root / "examples" / "logcauchy.py"
    path = tmp_path / "mine.py"
    path.write_text(generate_source(model), encoding="utf-8")
    alone = simulate(**SMALL, model=path)
    assert alone.failed.sum() < 10
    assert not alone.equals(simulate(**SMALL))
    assert_identical(simulate(**SMALL | {"workers": 2}, model=load_module(path)), alone)
    path.unlink()
    cluster = LocalCluster(
        n_workers=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        for dask in (client, cluster.scheduler_address):
            assert_identical(simulate(**SMALL, model=build_module(model), dask=dask), alone)


def test_a_run_that_is_killed_resumes(expected, tmp_path):
    path = tmp_path / "study.json"
    script = f"""
import sys
from symloss.numeric import simulate

def stall(done, total):
    if done > total / 3:
        print("under way", flush=True)
        sys.stdin.read()

simulate(**{DESIGN!r}, workers=1, checkpoint={str(path)!r}, progress=stall)
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], text=True, **pipes) as child:
        assert child.stdout.readline() == "under way\n"
        child.kill()
        child.wait()
    seen = []
    resumed = simulate(**DESIGN, workers=2, checkpoint=path, progress=lambda *at: seen.append(at))
    assert 0 < seen[0][0] < seen[0][1] / 2
    assert_identical(resumed, expected)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_interrupted_run_loses_no_batch(expected, tmp_path, workers):
    def interrupt(done, total):
        if done > 5200:
            raise KeyboardInterrupt

    path, seen = tmp_path / "study.json", []
    with pytest.raises(KeyboardInterrupt):
        simulate(**DESIGN, workers=workers, checkpoint=path, progress=interrupt)
    resumed = simulate(**DESIGN, workers=1, checkpoint=path, progress=lambda *at: seen.append(at))
    assert seen[0] == (7700, 41_600)
    assert_identical(resumed, expected)
    assert_identical(simulate(**DESIGN, checkpoint=path), expected)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"theta": 4.5},
        {"sigma": 1},
        {"shift": 0},
        {"deductible": 4},
        {"samples": 31},
        {"sizes": 21},
        {"limits": (1540, 5960)},
        {"payments": "per-loss"},
        {"estimators": ["mle", ("mtm", 0.2, 0.25)]},
        {"model": "weibull"},
    ],
    ids=lambda change: next(iter(change)),
)
def test_the_checkpoint_of_another_design_is_refused_and_kept(change, tmp_path):
    path = tmp_path / "study.json"
    simulate(**SMALL, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"another study, whose .*{next(iter(change))}"):
        simulate(**SMALL | change, checkpoint=path)
    assert path.read_bytes() == before


def test_a_checkpoint_follows_the_model_and_not_the_text_of_its_module(tmp_path):
    module, path = tmp_path / "mine.py", tmp_path / "study.json"
    source = generate_source("lognormal")
    module.write_text(source)
    first = simulate(**SMALL, model=module, checkpoint=path)
    module.write_text(source + "\nEDITED = True\n")
    assert_identical(simulate(**SMALL, model=module, checkpoint=path), first)
    assert_identical(simulate(**SMALL, checkpoint=path), first)
    for old, new in [
        ("return -_normal_log_quantile(log_sf)", "return -1.000001 * _normal_log_quantile(log_sf)"),
        ("return (a, 1 - b)", "return (a / 2, 1 - b)"),
    ]:
        module.write_text(source.replace(old, new))
        with pytest.raises(ValueError, match="another law or weighting"):
            simulate(**SMALL, model=module, checkpoint=path)


@pytest.mark.parametrize(
    "settings",
    [{"backend": "multiprocessing"}, {"backend": "threading"}, {"require": "sharedmem"}],
    ids=str,
)
def test_a_users_joblib_settings_have_no_say(settings):
    with joblib.parallel_config(**settings):
        assert_identical(simulate(**SMALL | {"workers": 2}), simulate(**SMALL))


@pytest.mark.parametrize("change", [{"samples": 10**12}, {"sizes": 10**11}, {"sizes": 1e300}])
def test_a_study_past_the_limits_is_refused(change):
    with pytest.raises(ValueError, match="must be at most"):
        simulate(**SMALL | change)


def test_the_largest_study_starts_without_listing_its_batches():
    def stop(done, total):
        raise InterruptedError(total)

    with pytest.raises(InterruptedError, match="4000000000"):
        simulate(**SMALL | {"sizes": 10**8, "samples": 10**9}, progress=stop)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda saved: json.dumps(saved | {"format_version": 3}), "upgrade symloss"),
        (lambda saved: json.dumps(saved | {"progress": [1, saved["progress"][1]]}), "is damaged"),
        (lambda saved: json.dumps(saved)[:200], "is damaged"),
        (lambda saved: "loss\n5\n", "not a checkpoint"),
        (lambda saved: "[]", "not a checkpoint"),
    ],
)
def test_a_file_that_is_no_usable_checkpoint_is_refused_and_kept(spoil, message, tmp_path):
    path = tmp_path / "study.json"
    simulate(**SMALL, checkpoint=path)
    text = spoil(json.loads(path.read_text()))
    path.write_text(text)
    with pytest.raises(ValueError, match=message):
        simulate(**SMALL, checkpoint=path)
    assert path.read_text() == text
