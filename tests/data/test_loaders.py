import re
import shutil
import sys

import numpy as np
import pooch
import pytest

from symloss.numeric.data import indemnity, load_example, load_indemnity


@pytest.mark.parametrize(
    ("name", "label"), [("per-payment", "Sensitivity_PPY"), ("per-loss", "Sensitivity_PPZ")]
)
def test_the_examples_are_the_printed_figures(name, label, shared_file):
    source = shared_file("paper/paper.tex").read_text(errors="replace")
    cells = source.split(rf"\label{{tab:{label}}}")[0].split(r"\hline")[-2]
    assert load_example(name).values.tolist() == [float(x) for x in re.findall(r"[\d.]+", cells)]


@pytest.mark.parametrize("name", ["per-payment", "per-loss"])
def test_an_example_design_censors_the_six_capped_amounts(name):
    example = load_example(name)
    cap = example.design["limit"] - example.design["deductible"]
    assert len(example.values) == 100
    assert np.isclose(example.values, cap).sum() == 6


def test_the_stated_design_is_kept():
    assert load_example("per-loss").stated_design["limit"] == 1500
    assert load_example("per-payment").stated_design == load_example("per-payment").design


def test_an_unknown_example_is_refused():
    with pytest.raises(ValueError, match="per-payment or per-loss"):
        load_example("fire")


@pytest.mark.parametrize("name", ["indemnity.csv", "loss.tab.gz"])
def test_the_indemnity_data_is_read_from_a_copy(name, shared_file):
    losses = load_indemnity(shared_file(f"data/{name}"))
    assert (len(losses), (losses <= 500).sum(), (losses >= 100_000).sum()) == (1500, 49, 152)


def test_other_data_is_not_taken_for_the_indemnity_data(tmp_path):
    (tmp_path / "other.csv").write_text("loss\n5\n7\n")
    with pytest.raises(ValueError, match="not the 1500 indemnity losses"):
        load_indemnity(tmp_path / "other.csv")


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """A function that makes pooch copy a local file in place of any download."""
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")

    def use(path):
        requests = []

        def download(url, output, _):
            requests.append(url)
            shutil.copyfile(path, output)

        monkeypatch.setattr(pooch.core, "choose_downloader", lambda *_, **__: download)
        return requests

    return use


def test_the_pinned_file_is_fetched_once(serve, shared_file):
    requests = serve(shared_file("data/loss.tab.gz"))
    assert len(load_indemnity()) == len(load_indemnity()) == 1500
    assert requests == [indemnity.URL]


def test_a_download_with_another_hash_is_refused(serve, tmp_path):
    (tmp_path / "changed").write_text("loss\n5\n")
    serve(tmp_path / "changed")
    with pytest.raises(ValueError, match="SHA256"):
        load_indemnity()


def test_a_failed_download_names_the_remedy(serve, tmp_path):
    serve(tmp_path / "absent")
    with pytest.raises(OSError, match="give the path of a copy"):
        load_indemnity()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pooch", None)
    with pytest.raises(ImportError, match=r"symloss\[data\]"):
        load_indemnity()
