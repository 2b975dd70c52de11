"""Work shared between workers."""

import numpy as np
import pandas as pd
import pytest

import lcteach as lt
from lcteach.actuarial.derived import WithRisk

BOOK = pd.DataFrame(
    {
        "age": [65, 65.4, 70, 70, 80],
        "lives": [300, 50, 3, 200, 100],
        "amount": [9000, 6000, 50, 4000, 700],
        "frequency": [1, 12, 1, 1, 1],
    }
)


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as local:
        yield local


def on_any_workers(cluster, compute):
    """The result, having checked that two cores give the same, and that the cluster itself does."""
    alone, before = compute(), cluster.scheduler.n_tasks
    assert np.array_equal(alone, compute(jobs=2))
    assert np.array_equal(alone, compute(scheduler=cluster.scheduler_address))
    assert cluster.scheduler.n_tasks >= before + 3  # one task wakes a worker, and one holds the work
    return alone


def test_a_seed_gives_the_same_bootstrap_on_any_workers(cluster, lee_carter):
    alone = on_any_workers(cluster, lambda **how: lt.bootstrap(lee_carter, 600, seed=7, **how).thetas)
    assert not np.array_equal(alone, lt.bootstrap(lee_carter, 600, seed=8).thetas)


def test_the_blend_a_year_on_is_the_same_on_any_workers(cluster, danish):
    blend = lt.blend(danish)
    on_any_workers(cluster, lambda **how: lt.one_year_on(blend, 30, 300, seed=1, **how).rates(70))


@pytest.mark.parametrize("individual", [False, True])
def test_a_book_has_the_same_values_on_any_workers(cluster, danish, individual):
    paths = lt.simulate(lt.blend(danish), 60, 2600, seed=1)
    options = {"closure": "kannisto_by_year", "individual": individual, "seed": 1}
    on_any_workers(cluster, lambda **how: lt.book_values(paths, BOOK, 2013, **options, **how))


def test_a_studys_capital_is_the_same_on_any_workers(cluster):
    def values(**how):
        liabilities = lt.Liabilities(lt.Study(forecast="blend", ages=(60, 89), simulations=60, **how))
        return [*liabilities.run_off().values(), liabilities.one_year()]

    on_any_workers(cluster, values)


@pytest.mark.parametrize("frequency", [1, 12])
def test_a_warning_is_not_left_on_the_cluster(cluster, lee_carter, frequency):
    short = lt.read_table(pd.Series(0.02, range(60, 90)), measure="q")
    basis = WithRisk(short, lt.simulate(lee_carter, 60, 20, seed=1), lt.project(lee_carter, 60))
    with pytest.warns(lt.FitWarning, match="stops at age 89"):
        book = BOOK[:1].assign(frequency=frequency)
        lt.book_values(basis, book, 2013, scheduler=cluster.scheduler_address)


@pytest.mark.slow
def test_a_cluster_may_start_its_workers_on_demand(lee_carter):
    distributed = pytest.importorskip("distributed")
    options = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, processes=False, **options) as empty:
        empty.adapt(minimum=0, maximum=1)
        found = lt.bootstrap(lee_carter, 20, seed=1, scheduler=empty.scheduler_address)
    assert np.array_equal(found.thetas, lt.bootstrap(lee_carter, 20, seed=1).thetas)
