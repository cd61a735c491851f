"""No fault of the cache of compiled kernels stops a run or changes a result."""

import errno
import os

import pytest
from terrains import run

from solargis._core.jit import kernel
from solargis._core.kernel_cache import _CacheFiles
from solargis.cli import warm_up


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Return a kernel that multiplies by a factor, as a new process would find it."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    source = tmp_path / "times.py"

    def load(factor=2):
        text = f"FACTOR = {factor}\ndef times(x):\n    return FACTOR * x\n"
        if not source.exists() or source.read_text() != text:
            source.write_text(text)
        names = {"__name__": __name__}
        exec(compile(text, source, "exec"), names)
        return kernel(names["times"]).get()

    return load


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 100])
def test_a_cut_file_is_compiled_and_saved_again(tmp_path, fresh, ending, kept):
    assert fresh()(21) == 42
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[:kept])
    assert fresh()(21) == 42
    again = fresh()
    assert again(21) == 42
    assert sum(again.stats.cache_hits.values()) == 1


def test_a_full_disk_saves_nothing_and_never_brings_back_older_code(fresh, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert fresh(2)(21) == 42
    monkeypatch.setattr(_CacheFiles, "_save_data", refuse)
    assert fresh(10)(21) == 210
    assert fresh(10)(21) == 210


@pytest.mark.skipif(os.process_cpu_count() < 2, reason="one core")
def test_a_second_process_compiles_ahead_only_when_the_first_has_to(fresh, monkeypatch):
    started, start = [], warm_up._start
    monkeypatch.setattr(warm_up, "_start", lambda: started.append(start()) or started[-1])
    for factor, workers, count in ((2, 1, 0), (3, None, 1), (3, None, 1)):
        with warm_up.compiling_ahead(workers):
            fresh(factor * 10**factor)(21)
        assert len(started) == count
    assert started[0].poll() is not None


def test_the_command_that_compiles_ahead_runs():
    assert run(*warm_up._COMMAND).exit_code == 0
