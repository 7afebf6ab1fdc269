"""`cswarm.plot`, and the report that uses it."""

import csv
import io
import re
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy import stats

import cswarm
from cswarm import plot
from cswarm.cli import main
from cswarm.plot._landscapes import _advance

matplotlib = pytest.importorskip("matplotlib")

AWKWARD = ["_a <b> & $c_$", "=1+1/../x"]
PEAKS = cswarm.MovingPeaks(dim=2, change_period=500)


@pytest.fixture
def ax():
    from matplotlib.figure import Figure

    return Figure((3, 3), dpi=50).add_subplot()


@pytest.fixture(scope="module")
def runs():
    record = cswarm.Record(["error", "diameter", "free_swarms", "converged_swarms"], every=100)
    optimizers = dict(zip(AWKWARD, ["MultiSwarm", "PSO"], strict=True))
    study = cswarm.Study(optimizers, {"e": PEAKS}, evaluations=2000, n_trials=5, record=record)
    return study.run().on("e")


def test_history_draws_the_middle_its_band_and_the_changes(runs, ax):
    run = runs[AWKWARD[0]]
    errors = run.history["error"]
    assert plot.history(run, ax=ax) is ax
    assert ax.lines[0].get_xdata() == pytest.approx(run.history["evaluations"][0])
    assert ax.lines[0].get_ydata() == pytest.approx(np.median(errors, axis=0))
    assert [mark[0, 0] for mark in ax.collections[1].get_segments()] == [500, 1000, 1500]
    ax.clear()
    plot.history(run, band="interval", changes=False, log=True, ax=ax)
    [band] = ax.collections
    edge = [y for x, y in band.get_paths()[0].vertices if x == 100]
    interval = stats.ttest_1samp(errors[:, 0], 0).confidence_interval()
    assert (min(edge), max(edge)) == pytest.approx(interval)
    assert ax.get_yscale() == "log"


def test_changes_are_marked_from_their_recorded_count(ax):
    moving = cswarm.Landscape(dim=2, motion=cswarm.LinearMotion(period=10))
    run = cswarm.run(cswarm.PSO(), moving, iterations=35, record=["error", "changes"], rng=0)
    plot.history(run, ax=ax)
    assert [mark[0, 0] for mark in ax.collections[-1].get_segments()] == [10, 20, 30]


def test_swarms_and_diameter_draw_their_measures(runs, ax):
    history = runs[AWKWARD[0]].history
    converged, free = plot.swarms(runs, ax=ax).lines
    assert converged.get_ydata() == pytest.approx(history["converged_swarms"].mean(axis=0))
    assert free.get_ydata() == pytest.approx(history["free_swarms"].mean(axis=0))
    line = plot.diameter(runs, ax=ax).lines[2]
    assert line.get_ydata() == pytest.approx(np.median(history["diameter"], axis=0))


def test_boxes_span_the_quartiles(runs, ax):
    for box, run in zip(plot.boxes(runs, "fun", ax=ax).patches, runs.values(), strict=True):
        span = box.get_path().get_extents().intervalx
        assert span == pytest.approx(np.quantile(run.fun, [0.25, 0.75]))


@pytest.mark.parametrize("draw", [plot.history, plot.boxes])
def test_labels_are_drawn_as_they_are(runs, ax, draw):
    from html import escape

    svg = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        draw(runs, ax=ax).figure.savefig(svg, format="svg")
    for label in AWKWARD:
        assert f">{escape(label)}</text>" in svg.getvalue()


def test_a_landscape_shows_the_search_and_costs_nothing(ax):
    live = PEAKS.start(0)
    search = cswarm.MultiSwarm().start(live.bounds, maximize=True, rng=0)
    search.tell(live.evaluate(search.ask(7)))
    optimum, particles, best = plot.landscape(live, search, resolution=20, ax=ax).lines
    assert np.array_equal(optimum.get_xydata(), [live.optimum_x])
    assert np.array_equal(particles.get_xydata(), search.positions)
    assert np.array_equal(best.get_xydata(), [search.best_x])
    assert live.n_evaluations == 7


def test_an_animation_has_its_frames(tmp_path, ax):
    from PIL import Image

    options = {"evaluations": 900, "n_frames": 3, "resolution": 20, "ax": ax}
    assert plot.animation(cswarm.MultiSwarm(), PEAKS, tmp_path / "a.gif", **options) is ax
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.format, gif.n_frames, gif.size) == ("GIF", 3, (150, 150))
    assert len(ax.lines[0].get_xydata()) == 300
    assert ax.get_title("left") == "900 evaluations, landscape 2"


@pytest.mark.parametrize(("fps", "n_frames"), [(15, 3), (24, 6), (40, 2), (50, 2), (0.1, 1)])
def test_an_animation_keeps_its_rate(fps, n_frames, tmp_path, ax):
    from PIL import Image, ImageSequence

    options = {"evaluations": 600, "n_frames": n_frames, "fps": fps, "resolution": 5, "ax": ax}
    plot.animation(cswarm.PSO(), PEAKS, tmp_path / "a.gif", **options)
    with Image.open(tmp_path / "a.gif") as gif:
        durations = [frame.info["duration"] for frame in ImageSequence.Iterator(gif)]
    assert sum(durations) == pytest.approx(1000 * n_frames / fps)
    assert max(durations) - min(durations) <= 10


@pytest.mark.parametrize("informed", [False, True])
@pytest.mark.parametrize("environment", [PEAKS, cswarm.Landscape(dim=2, motion="random_walk")])
def test_an_animation_follows_the_first_trial_of_a_run(environment, informed):
    live, optimizer = environment.start(3), cswarm.MultiSwarm()
    search = optimizer.start(live.bounds, maximize=live.maximize, informed=informed, rng=3)
    for until in (333, 1000, 1800):
        _advance(search, live, until, informed)
    run = cswarm.run(optimizer, environment, evaluations=1800, informed=informed, rng=3)
    assert live.offline_error == run.offline_error[0]


def test_what_cannot_be_drawn_is_explained(runs, ax):
    with pytest.raises(ValueError, match=r"record=\['best_value'\]"):
        plot.history(runs, "best_value", ax=ax)
    with pytest.raises(ValueError, match="several swarms"):
        plot.swarms(runs[AWKWARD[1]], ax=ax)
    with pytest.raises(ValueError, match="dim=2"):
        plot.landscape(cswarm.MovingPeaks(), ax=ax)
    with pytest.raises(TypeError, match="results must be Results"):
        plot.boxes([1, 2], ax=ax)
    with pytest.raises(TypeError, match="ax must be"):
        plot.boxes(runs, ax=ax.figure)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


def test_the_command_writes_a_report_in_which_labels_stay_text(tmp_path, capsys):
    hostile = "</title><script>$\\x$/../../up"
    (tmp_path / "a.toml").write_text(
        f"title = '{hostile}'\ntrials = 3\nevaluations = 50\nrecord = 'error'\n"
        f"optimizers = {{'{AWKWARD[0]}' = 'PSO', '{AWKWARD[1]}' = 'MultiSwarm'}}\n"
        f"environments = {{'{hostile}' = 'MovingPeaks'}}\n"
    )
    out = tmp_path / "out"
    assert main(["study", str(tmp_path / "a.toml"), "--out", str(out)]) == 0
    assert str(out / "report.html") in capsys.readouterr().out
    page = Page(out / "report.html")
    assert {hostile, *AWKWARD} <= set(page.texts)
    assert [page.tags.count(tag) for tag in ("script", "table", "img")] == [0, 9, 3]
    assert all(link.startswith(("#", "data:image/png;base64,")) for link in page.links)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.toml", "out"]
    assert [len(list((out / name).iterdir())) for name in ("figures", "tables")] == [6, 30]
    assert all(re.fullmatch(r"[\w.-]+", path.name) for path in out.rglob("*"))
    with open(out / "trials.csv", newline="") as file:
        labels = [row["optimizer"] for row in csv.DictReader(file)]
    assert labels == [AWKWARD[0]] * 3 + ["'" + AWKWARD[1]] * 3
    assert "<script>" not in cswarm.load(out)._repr_html_()


def test_without_matplotlib_a_report_has_its_tables(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.warns(UserWarning, match=r'no figures.*pip install "\.\[plot\]"'):
        cswarm.Study("PSO", "beale", evaluations=50, n_trials=2).run(tmp_path)
    page = Page(tmp_path / "report.html")
    assert [page.tags.count(tag) for tag in ("table", "img")] == [7, 0]


def test_curves_differ_by_more_than_colour(runs, ax):
    first, second = plot.history(runs, ax=ax).lines
    assert first.get_linestyle() != second.get_linestyle()
    assert first.get_marker() != second.get_marker()


def test_a_long_history_gives_a_small_file_and_keeps_its_outline(ax):
    record = cswarm.Record(every=1)
    run = cswarm.run("PSO", PEAKS, evaluations=100_000, n_trials=2, rng=0, record=record)
    pdf = io.BytesIO()
    plot.history(run, log=False, ax=ax).figure.savefig(pdf, format="pdf")
    assert pdf.tell() < 200_000
    edges = np.quantile(run.history["error"], [0.25, 0.75], axis=0)
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (edges.min(), edges.max())


def test_a_label_is_no_tex_and_takes_a_font_that_has_its_letters(runs, ax):
    label = "50% & n_peaks #1 \N{CIRCLED LATIN CAPITAL LETTER A}"  # which STIX has, and DejaVu not
    with matplotlib.rc_context({"text.usetex": True}):
        [text] = plot.boxes({label: runs[AWKWARD[0]]}, ax=ax).get_yticklabels()
    assert not text.get_usetex()
    assert len(text.get_fontfamily()) == 2


def test_a_report_has_one_note_of_the_letters_that_no_font_has(tmp_path):
    unassigned = "\u0378\u0379"
    study = cswarm.Study({unassigned: "PSO"}, "beale", evaluations=30, n_trials=1, record=False)
    with pytest.warns(UserWarning, match="has no font for") as caught:
        study.run().report(tmp_path / "report.html")
    assert len(caught) == 1


def test_pictures_take_names_as_run_does(tmp_path, ax):
    assert plot.landscape("beale", resolution=5, ax=ax).get_xlim() == (-5, 5)
    options = {"evaluations": 20, "n_frames": 1, "resolution": 5, "ax": ax}
    plot.animation("PSO(n_particles=7)", "F1(dim=2)", tmp_path / "a.gif", **options)
    assert ax.get_xlim() == (-50, 50)
    assert 7 in [len(line.get_xdata()) for line in ax.lines]


def test_a_search_and_a_result_of_minimize_are_drawn_by_either_function(ax):
    search = cswarm.PSO().start([(0, 1)], history=True)
    search.tell(search.ask()[:, 0])
    assert plot.history(search, ax=ax).lines[0].get_ydata()[-1] == search.best_value
    best = cswarm.minimize(sum, [(0, 1)], evaluations=9, history=True)
    knobs, _ = plot.search(best, ax=ax.figure.subplots(2))
    assert knobs.lines[0].get_ydata()[-1] == best.x[0]
