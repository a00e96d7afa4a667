"""Public calls from many threads at once. Each case runs in a new process, which it may spoil."""

import subprocess
import sys
import textwrap

import numpy as np
import pytest

import attitude
from tests.formats.missions.products import swift
from tests.support import coning_history

PRELUDE = """
import sys, warnings
from concurrent.futures import ThreadPoolExecutor
import attitude

sys.setswitchinterval(1e-5)

def assert_same_in_threads(jobs, rounds):
    '''The threads go first, so that they are also the first to import and to fill caches.'''
    filters = list(warnings.filters)
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda i: jobs[i % len(jobs)](i), range(rounds * len(jobs))))
    assert found == [job(-1) for job in jobs] * rounds
    assert all(entry in warnings.filters for entry in filters)
"""


def run(folder, code):
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(code)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture
def days(tmp_path):
    for day in range(6):
        history = coning_history(np.arange(40.0) / 4, rates=True, since=f"2024-03-0{day + 1}")
        attitude.write(history, tmp_path / f"day{day}.bc", instrument=-999000)
    return tmp_path


def test_every_format_and_the_analyses_and_one_shared_archive(days):
    run(
        days,
        """
        def through(suffix):
            def job(i):
                attitude.write(attitude.read("day0.bc"), f"{i}.{suffix}")
                back = attitude.read(f"{i}.{suffix}")
                return back.times, back.rotations
            return job

        def analysed(_):
            history = attitude.read("day1.bc")
            return str(attitude.check(history)), str(attitude.compare(history, history[::2]))

        suffixes = "bc", "h5", "yaml", "aem", "xml", "a", "csv"
        assert_same_in_threads([*map(through, suffixes), analysed], 3)
        archive = attitude.open_archive("day*.bc")
        jobs = [lambda _, day=day: archive.at(f"2024-03-0{day}T00:00:05.1") for day in range(1, 7)]
        assert_same_in_threads(jobs, 5)
        assert "spiceypy" not in sys.modules
        """,
    )


@pytest.mark.parametrize("checks_found", [True, False])
def test_the_callers_pool_serves_all_threads_and_no_setting_changes(days, checks_found):
    pytest.importorskip("spiceypy")
    run(
        days,
        f"""
        import os, spiceypy

        class Settings:
            __slots__ = ()  # Any assignment fails, however soon it would be undone.
            catch_false_founds = {checks_found}

        spiceypy.furnsh(["day0.tsc", "day0.tf"])
        for name in os.listdir():
            if not name.endswith(".bc"):
                os.remove(name)
        spiceypy.spiceypy.config = Settings()
        assert_same_in_threads([lambda _, d=d: attitude.read(f"day{{d}}.bc") for d in range(6)], 15)
        assert not spiceypy.failed() and spiceypy.trcdep() == 0 and spiceypy.ktotal("ALL") == 2
        """,
    )


def test_limits_and_progress_belong_to_one_thread(tmp_path):
    run(
        tmp_path,
        """
        import threading
        from attitude import _progress, limits
        together = threading.Barrier(4)

        def job(i):
            heard = []
            with limits.override(line_length=i), _progress.listening(heard.append):
                together.wait()
                _progress.report(i, 4)
                seen = limits.current().line_length
                together.wait()
            return seen, heard

        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(job, [1, 2, 3, 4])) == [(i, [i / 4]) for i in [1, 2, 3, 4]]
        """,
    )


def test_reading_fits_silences_no_warning_then_or_later(tmp_path):
    (tmp_path / "a.fits").write_bytes(swift(UTCFINIT=None))
    run(
        tmp_path,
        """
        with warnings.catch_warnings(action="ignore"):
            attitude.read("a.fits")
        with warnings.catch_warnings(record=True, action="always") as caught:
            filters = list(warnings.filters)
            with ThreadPoolExecutor(8) as pool:
                list(pool.map(attitude.read, ["a.fits"] * 32))
            assert warnings.filters == filters
        assert len(caught) == 32, len(caught)
        """,
    )
