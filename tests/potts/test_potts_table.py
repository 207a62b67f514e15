import _thread
import threading

import numpy as np
import pytest
from potts_twins import Enumeration

import fastmcmc as fm

IMAGE = np.random.default_rng(0).normal(size=(4, 5))
SHORT = {"draws": 5, "burn": 5, "chains": 1, "rng": 1}


@pytest.mark.parametrize(
    "lattice", [((3, 3), 3, 4, "free"), ((3, 3), 3, 12, "free"), ((3, 5), 2, 8, "periodic")]
)
@pytest.mark.verify
def test_against_enumeration(lattice):
    shape, k, neighbours, boundary = lattice
    table = fm.HiddenPotts(k, neighbours=neighbours, boundary=boundary).make_table(shape)
    exact, grid = Enumeration(*lattice), np.linspace(0, 2, 81)
    mean, variance = np.array([exact.moments(beta) for beta in grid]).T
    assert table.pairs[0] == pytest.approx(mean[0])
    assert (
        abs(np.interp(grid, table.beta, table.pairs) - mean) < 0.25 * variance**0.5 + 0.02
    ).all()


@pytest.mark.verify
def test_known_values_on_20_by_20():
    table = fm.HiddenPotts(4).make_table((20, 20), sweeps=3000)
    found = np.interp([0, 0.5, 1, 1.1, 1.2, 1.5, 2], table.beta, table.pairs)
    np.testing.assert_allclose(found, [190, 273.3, 427.1, 500.3, 623.6, 730.8, 755.7], 0.02)


@pytest.mark.verify
def test_known_values_on_100_by_100():
    table = fm.HiddenPotts(6).make_table((100, 100))
    beta = [0, 0.5, 1, 1.2, 1.27, 1.28, 1.29, 1.3, 1.4, 1.5, 2]
    known = [3300, 4962, 7773, 10570, 16150, 16460, 16810, 17090, 18400, 18950, 19705]
    np.testing.assert_allclose(np.interp(beta, table.beta, table.pairs), known, 0.01)


@pytest.mark.verify
def test_kaufman_constant():
    table = fm.HiddenPotts(2, boundary="periodic").make_table((32, 32))
    for beta, known in [(0.6, 1423.932489), (np.log(1 + 2**0.5), 1855.174633), (1.2, 2468.668713)]:
        grid = np.linspace(0, beta, 2001)
        mean_slope = np.interp((grid[1:] + grid[:-1]) / 2, table.beta, table.pairs).mean()
        assert 1024 * np.log(2) + beta * mean_slope == pytest.approx(known, abs=1.5)


def test_nodes_gather_at_the_critical_point_whatever_the_threads():
    model = fm.HiddenPotts(6)
    table, other = (model.make_table((40, 40), sweeps=100, threads=t) for t in (1, 3))
    gaps = np.diff(table.beta)
    assert gaps.min() < 0.01
    assert gaps[0] == pytest.approx(0.1)
    assert table.beta[gaps.argmin()] == pytest.approx(np.log(1 + 6**0.5), abs=0.05)
    assert (np.diff(table.pairs) >= 0).all()
    np.testing.assert_array_equal([table.beta, table.pairs], [other.beta, other.pairs])


@pytest.mark.filterwarnings("ignore::fastmcmc.PivotWarning")
def test_a_table_is_reused_only_for_its_own_lattice():
    mask, model = IMAGE > -1, fm.HiddenPotts(2, beta="path-sampling")
    fit = model.sample(IMAGE, mask=mask, **SHORT)
    table = fit.model.table
    assert model.table is None
    assert model.sample(-IMAGE, mask=mask, **SHORT).model.table is table
    assert model.sample(IMAGE, **SHORT).model.table.pairs[0] == 31 / 2 != table.pairs[0]
    np.testing.assert_array_equal(model.make_table((4, 5), mask=mask).pairs, table.pairs)

    def sample(k=2, y=IMAGE, mask=mask, **options):
        given = fm.HiddenPotts(k, beta="path-sampling", table=table, **options)
        return given.sample(y, mask=mask, **SHORT)

    np.testing.assert_array_equal(sample()["beta"], fit["beta"])
    for change in [
        {"k": 3},
        {"mask": None},
        {"mask": mask[::-1]},
        {"y": IMAGE.reshape(5, 4), "mask": mask.reshape(5, 4)},
        {"neighbours": 8},
        {"boundary": "periodic"},
    ]:
        with pytest.raises(ValueError, match="table is for k = 2 on 4 x 5"):
            sample(**change)
    with pytest.raises(ValueError, match="must cover beta_bounds"):
        sample(beta_bounds=(0, 3))
    with pytest.raises(ValueError, match="path-sampling"):
        fm.HiddenPotts(2, table=table)


def test_progress_is_shown(capsys):
    table = fm.HiddenPotts(2).make_table((20, 20), sweeps=50, progress=True)
    assert f"{len(table.beta)}/{len(table.beta)}" in capsys.readouterr().err


def test_ctrl_c_ends_a_long_table():
    threading.Timer(0.05, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        fm.HiddenPotts(2).make_table((64, 64), sweeps=10**9, threads=2)


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ({"shape": 9}, TypeError, "shape must be a tuple"),
        ({"shape": (3, 0)}, ValueError, "each side"),
        ({"shape": (3, 3, 3)}, ValueError, "neighbours=6"),
        ({"shape": (10**7, 10**7)}, MemoryError, "simulation"),
        ({"mask": np.ones((2, 2))}, ValueError, "mask"),
        ({"log_constant": ([0, 1, 1], [0, 1, 2])}, ValueError, "increasing"),
        ({"log_constant": ([0, 1], [0, np.nan])}, ValueError, "finite"),
        ({"log_constant": ([0, 1], [0])}, ValueError, "one length"),
    ],
)
def test_refusals(arguments, kind, message):
    with pytest.raises(kind, match=message):
        fm.HiddenPotts(2).make_table(**{"shape": (3, 3), **arguments})
