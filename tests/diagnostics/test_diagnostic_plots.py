import numpy as np
import pytest
from diagnostics_twins import ar1
from numpy.testing import assert_allclose

from fastmcmc import diagnostics as d

X = ar1(0, 0.6, (3, 300))
PLOTS = [name for name in d.__all__ if name.startswith("plot_") and name != "plot_relabelling"]

pytestmark = pytest.mark.usefixtures("pyplot")


@pytest.mark.parametrize(
    ("plot", "expected"),
    [
        (d.plot_trace, X),
        (d.plot_cusum, d.cusum(X)),
        (d.plot_running_mean, d.running_mean(X)),
        (d.plot_autocorrelation, d.autocorrelation(X, 50)),
        (d.plot_running_acceptance, np.ones((3, 299))),
    ],
)
def test_lines_show_the_numbers(plot, expected):
    assert_allclose([line.get_ydata() for line in plot(X).axes[0].lines[-3:]], expected)


@pytest.mark.verify
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PLOTS)
def test_awkward_draws_and_names_render(name):
    draws = {r"$\bad{$": 1e9 + X, "constant": 0 * X + 1e20, "tiny": 1e-200 * X, "count": X > 0}
    figure = getattr(d, name)(draws)
    figure.canvas.draw()
    assert len(figure.axes) == (1 if "acceptance" in name else 4)


def test_names_choose_panels():
    draws = {"$a$": X, "b": np.dstack([X, X]), "c": np.dstack([X, X])}
    titles = [axes.get_title() for axes in d.plot_trace(draws, ["c[1]", "b", "$a$"]).axes]
    assert titles == ["c[1]", "b[0]", "b[1]", r"\$a\$"]
    with pytest.raises(ValueError, match="names must be among"):
        d.plot_trace(draws, "d")


def test_a_long_trace_keeps_its_spikes():
    x = np.zeros(100_001)
    x[[777, 100_000]] = 5, -3
    line = d.plot_trace(x).axes[0].lines[0].get_xydata().tolist()
    assert len(line) < 5000
    assert [777, 5] in line
    assert line[-1] == [100_000, -3]


def test_histograms():
    ranks = d.plot_rank([[1, 2, 3, 5], [4, 6, 7, 8]], bins=2).axes[0].patches
    assert_allclose([patch.get_data().values for patch in ranks], [[0.9, 0.3], [1.3, 1.9]])
    across = d.plot_histogram([[0, 9, 1], [0, 9, 2], [1, 9, 2]], at=[0, -1]).axes[0].patches
    assert_allclose([3 * patch.get_data().values for patch in across], [[2, 1, 0], [0, 1, 2]])


def test_split_half_ends_at_the_whole_run():
    assert d.plot_split_half(X[0]).axes[0].lines[0].get_ydata()[-1] == d.split_half(X[0]).pvalue


def test_overlaid_means():
    x = X[:1]
    lines = d.plot_running_mean(x, rao_blackwell=x / 2, importance=(x, x - 2000)).axes[0].lines
    ends = [line.get_ydata()[-1] for line in lines[::2]]
    assert_allclose(ends, [x.mean(), x.mean() / 2, np.average(x, weights=np.exp(x))])
    with pytest.raises(ValueError, match="rao_blackwell must have the names and shapes"):
        d.plot_running_mean(x, rao_blackwell=X)


def test_relabelling_of_plain_arrays():
    raw = np.array([[0, 1], [1, 0]] * 20)
    before, after = (axes.collections[0] for axes in d.plot_relabelling(raw, np.sort(raw)).axes)
    for points, colours in [(before, 2), (after, 1)]:
        low = points.get_offsets()[:, 1] == 0
        assert len(np.unique(points.get_facecolors()[low], axis=0)) == colours
    with pytest.raises(ValueError, match="pass the relabelled draws"):
        d.plot_relabelling(raw)
