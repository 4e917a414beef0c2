"""What a command may replace, and when it finds out that it cannot write."""

import gzip
import io
import os
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from symloss.cli import fit_plot
from symloss.numeric.files import write_atomically

STUDY = ["simulate", "--size", 30, "--samples", 20, "--workers", 1, "--method", "mle"]
WRITERS = {
    "study.csv": [*STUDY, "--out"],
    "report.html": ["verify", "paper.tex", "--html"],
    "fit.svg": ["fit", "--example", "per-loss", "--plot"],
    "draft.toml": ["notation", "paper.tex", "--out"],
}
OTHERS = {"state.json": [*STUDY, "--checkpoint"], "results": ["reproduce", "--out"]}
OLD_PLOTS = Path(__file__).with_name("released")


def listing():
    return sorted(Path().rglob("*"))


@pytest.fixture(scope="module", autouse=True)
def each_plot_drawn_once():
    """Every plot in this file is of the same fit."""
    draw, images = fit_plot.draw, {}

    def remembered(result, suffix):
        if suffix not in images:
            images[suffix] = draw(result, suffix)
        return images[suffix]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fit_plot, "draw", remembered)
        yield


@pytest.fixture
def no_work(monkeypatch):
    def work(*arguments, **options):
        pytest.fail("the work began")

    for name in (
        "symloss.numeric.studies.simulate",
        "symloss.verify.audit_paper",
        "symloss.verify.reproduce.reproduce",
        "symloss.verify.latex.read_manuscript",
        "symloss.cli.fit._fit",
    ):
        monkeypatch.setattr(name, work)


@pytest.mark.parametrize("name", WRITERS)
def test_only_its_own_or_an_empty_file_is_replaced_without_force(symloss, name):
    words, file = [*WRITERS[name], name], Path(name)
    file.write_text("loss\n1200\n")
    for spelling in name, f"absent/../{name}":
        refused = symloss(*WRITERS[name], spelling)
        assert (refused.exit_code, refused.stdout) == (2, "")
        assert "--force" in refused.stderr
        assert file.read_text() == "loss\n1200\n"
    assert symloss(*words, "--force").exit_code == 0
    assert symloss(*words).exit_code == 0
    file.write_text("")
    assert symloss(*words).exit_code == 0
    assert file.stat().st_size > 200


@pytest.mark.parametrize("name", ["study.csv", "draft.toml"])
def test_an_output_that_the_user_has_added_to_is_theirs(symloss, name):
    symloss(*WRITERS[name], name)
    with open(name, "a") as stream:
        stream.write("# my remark\n")
    assert symloss(*WRITERS[name], name).exit_code == 2


def test_the_outputs_of_the_release_are_its_own(symloss, root):
    stored = root / "tests" / "released" / "format-1"
    shutil.copy(stored / "study.csv", "study.csv")
    Path("report.html").write_bytes(gzip.decompress((stored / "report.html.gz").read_bytes()))
    for name in "study.csv", "report.html":
        assert symloss(*WRITERS[name], name).exit_code == 0


@pytest.mark.parametrize("kind", ["png", "pdf", "svg"])
def test_a_plot_is_told_from_a_users_image_of_the_same_size(symloss, kind):
    symloss("fit", "--example", "per-loss", "--plot", f"fit.{kind}")
    assert fit_plot.is_own(Path(f"fit.{kind}").read_bytes())
    released = gzip.decompress((OLD_PLOTS / f"fit.{kind}.gz").read_bytes())
    assert fit_plot.is_own(released)
    assert not fit_plot.is_own(released[:1200])
    figure, theirs = Figure(figsize=(13, 4)), io.BytesIO()
    figure.subplots(1, 3)[0].plot([1, 2])
    figure.savefig(theirs, format=kind, dpi=150)
    assert not fit_plot.is_own(theirs.getvalue())


@pytest.mark.usefixtures("no_work")
@pytest.mark.parametrize(
    "words",
    [
        "verify paper.tex --html paper.tex",
        "verify paper.tex --html part.tex",
        "verify paper.tex --data link.csv --html mine.png",
        "notation paper.tex --out part.tex",
        "notation --model mine.png --out link.csv",
        "fit link.csv --payment per-loss --plot mine.png",
        "simulate --model mine.png --out link.csv",
        "simulate --model mine.png --checkpoint link.csv",
    ],
)
def test_an_input_is_never_replaced(symloss, words):
    Path("mine.png").write_text("1\n2\n")
    Path("link.csv").symlink_to("mine.png")
    result = symloss(*words.split(), "--force")
    assert result.exit_code == 2
    assert "is an input" in result.stderr


@pytest.mark.usefixtures("no_work")
@pytest.mark.parametrize("name", WRITERS | OTHERS)
@pytest.mark.parametrize(
    "place", ["paper.tex/{}", "new/" + "n" * 300 + "{}", "dangling/{}", "links/{}", "/proc/{}"]
)
def test_a_bad_destination_is_found_before_the_work(symloss, name, place):
    if place.startswith("/proc") and not os.path.ismount("/proc"):
        pytest.skip("needs a folder that not even root can write to")
    Path("dangling").symlink_to("nowhere")
    Path("links").mkdir()
    Path("links", name).symlink_to("nowhere")
    before = listing()
    result = symloss(*(WRITERS | OTHERS)[name], place.format(name), "--force")
    assert result.exit_code == 2
    assert "cannot be written to" in result.stderr
    assert listing() == before


@pytest.mark.usefixtures("no_work")
@pytest.mark.parametrize("name", WRITERS)
def test_a_folder_and_a_read_only_file_are_refused(symloss, name, monkeypatch):
    Path("folder", name).mkdir(parents=True)
    assert "is a folder" in symloss(*WRITERS[name], f"folder/{name}", "--force").stderr
    Path(name).touch(0o444)
    # By the mode alone, since root may write anything.
    monkeypatch.setattr(os, "access", lambda path, mode: os.stat(path).st_mode >> 6 & mode)
    assert "read-only" in symloss(*WRITERS[name], name, "--force").stderr


def test_a_file_that_appears_during_the_work_stays_and_the_results_are_printed(
    symloss, monkeypatch
):
    from symloss.numeric.studies import simulate

    def meanwhile(**design):
        Path("study.csv").write_text("mine")
        return simulate(**design)

    monkeypatch.setattr("symloss.numeric.studies.simulate", meanwhile)
    result = symloss(*STUDY, "--out", "study.csv")
    assert (result.exit_code, Path("study.csv").read_text()) == (2, "mine")
    assert "theta ratio" in result.stdout


def test_the_longest_name_can_be_written():
    write_atomically(Path("n" * 255), "text")
    assert Path("n" * 255).read_text() == "text"


def test_a_named_pipe_is_written_to_and_stays(symloss):
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        assert symloss(*STUDY, "--out", "pipe").exit_code == 0
        assert reader.read().startswith(b"payment,limit")
    assert Path("pipe").is_fifo()
    assert "read back" in symloss(*STUDY, "--checkpoint", "pipe").stderr


def test_a_device_is_written_to_and_stays(symloss):
    master, terminal = os.openpty()
    with open(master, "rb", buffering=0) as screen, open(terminal):
        device = Path(os.ttyname(terminal))
        assert symloss(*STUDY, "--out", device).exit_code == 0
        assert device.is_char_device()
        assert screen.read(13) == b"payment,limit"


def test_redirected_standard_output_is_added_to(run):
    Path("log").write_text("earlier\n")
    with open("log", "a") as log:
        assert run(*STUDY, "--out", "/dev/stdout", stdout=log)[0] == 0
    text = Path("log").read_text()
    assert text.startswith("earlier\npayment,limit")
    assert "theta ratio" in text


@pytest.mark.parametrize("name", ["study.csv", "report.html", "fit.svg"])
def test_a_file_is_written_though_nobody_reads_the_output(run_on, closed_pipe, name):
    assert run_on(closed_pipe, *WRITERS[name], name) == 141
    assert Path(name).stat().st_size > 200
