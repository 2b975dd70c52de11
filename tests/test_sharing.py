"""Work shared between workers, and results shared between the kernels of a report."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import sleep

import numpy as np
import pandas as pd
import pytest

import lcteach as lt
from lcteach import store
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


def stored(kind=""):
    return len(list(Path(os.environ["LCTEACH_STORE"]).glob(f"{kind}*")))


def test_another_process_finds_the_same_results():
    program = (
        "import lcteach as lt;"
        "s = lt.Study(ages=(60, 89), family='negbin', arima=(0, 1, 1), simulations=300);"
        "print(s.annuity(s.paths).sum(), lt.Liabilities(s).one_year().sum())"
    )

    def run():
        return subprocess.run([sys.executable, "-c", program], check=True, capture_output=True).stdout.split()

    alone = np.array(run(), float)
    with store.for_this_run():
        first, count, folder = run(), stored(), os.environ["LCTEACH_STORE"]
        assert all(stored(kind) for kind in ("read_example", "best_solution", "_run", "estimate"))
        assert run() == first and stored() == count
    assert np.array(first, float) == pytest.approx(alone, rel=1e-9)
    assert not os.path.exists(folder) and "LCTEACH_STORE" not in os.environ


def test_nothing_stale_is_served(danish):
    def tilted(power):
        return lt.Structure("tilt", period=(1, lambda x: (x - 50) ** power))

    deaths = danish.deaths.copy()
    deaths.loc[70, 2000] += 1
    fits = [{}, {"alpha": "last"}, {"clip_cohorts": 2}, {"model": tilted(1)}, {"model": tilted(2)}]
    fits += [{"family": "binomial", "link": link} for link in ("logit", "probit")]
    fits += [{"family": "negbin"}, {"family": "negbin_age"}, {"scale": "constant"}, {"scale": "age"}]
    fits += [{"normalise": "first"}, {"smooth_beta": True}, {"data": lt.read(deaths, danish.exposure)}]
    replicates = [{}, {"seed": 2}, {"n": 6}, {"strategy": "residual"}, {"deaths": "observed"}]
    cases = [(options, {}) for options in fits] + [({}, options) for options in replicates[1:]]

    def results():
        return [
            lt.bootstrap(lt.fit(**{"data": danish} | fit), **{"n": 5, "seed": 1} | how).thetas
            for fit, how in cases
        ]

    alone = results()
    with store.for_this_run():
        for _ in range(2):
            for found, expected in zip(results(), alone, strict=True):
                assert found == pytest.approx(expected, rel=1e-6, abs=1e-8)
        assert stored("_run") == len(cases)


def test_a_file_is_known_by_its_contents(tmp_path):
    path = tmp_path / "cells.csv"
    with store.for_this_run():
        for deaths in (12, 13):
            path.write_text(f"year,age,deaths,exposure\n2020,65,{deaths},1000\n", encoding="utf-8")
            assert lt.Study(deaths=str(path)).population.deaths.loc[65, 2020] == deaths
        path.unlink()
        with pytest.raises(lt.InputError, match="no such file"):
            _ = lt.Study(deaths=str(path)).population


def test_a_second_caller_waits_and_a_failure_is_not_kept():
    calls = []

    def slow(x):
        calls.append(x)
        sleep(0.1)
        return 1 / x

    with store.for_this_run(), ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda x: store.once(slow, x), [4, 4])) == [0.25, 0.25]
        for _ in range(2):
            with pytest.raises(ZeroDivisionError):
                store.once(slow, 0)
        with pytest.raises(TypeError, match="cannot tell one function from another"):
            store.once(slow, slow)
    assert calls == [4, 0, 0]


def test_a_full_disk_only_slows_the_run(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with store.for_this_run():
        monkeypatch.setattr(Path, "write_bytes", full)
        monkeypatch.setattr(Path, "mkdir", full)
        assert store.once(abs, -2) == 2
