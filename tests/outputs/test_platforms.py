"""What differs on Windows, in odd folders and on a cluster, brought about here."""

import errno
import logging
import os
import sys
import threading

import click.core
import numpy as np
import pytest
from corridor_samples import study

from solargis.cli import main
from solargis.engine.schedule import run_chunks
from solargis.errors import SolargisError, SolargisWarning, warn
from solargis.outputs import staging
from solargis.outputs.staging import Staging

NAMES = ["main.tif", "main.tiles", "towers.csv", "report.html"]


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and ".partial" not in str(path)
    }


@pytest.fixture
def hold(monkeypatch):
    """Keep a file from being moved or replaced, as Windows does while a program has it open."""
    held, replace = [], os.replace

    def refusing(source, target):
        if {str(source), str(target)} & set(map(str, held)):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(staging, "_PAUSE_S", 0)
    return held


def write(folder, text, names=NAMES):
    with Staging(folder, names, overwrite=True, stale={"lines.csv": "old"}) as stage:
        (stage.draft / "main.tiles").mkdir()
        for name in names:
            (stage.draft / name.replace(".tiles", f".tiles/{text}.tif")).write_text(text)
    return stage


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("name", [*NAMES, "lines.csv", "main.tif.aux.xml"])
def test_all_files_are_replaced_or_none(tmp_path, hold, monkeypatch, name, links):
    stage = write(tmp_path, "old", [*NAMES, "lines.csv"])
    (tmp_path / "main.tif.aux.xml").write_text("old")
    before = contents(tmp_path)
    if not links:  # as on FAT and many network drives
        monkeypatch.setattr(os, "link", lambda *_: os.stat(""))
    hold.append(tmp_path / name)
    with pytest.raises(SolargisError, match=f"{name} cannot be replaced.*Nothing was replaced"):
        write(tmp_path, "new")
    assert contents(tmp_path) == before
    assert sorted(path.name for path in stage.draft.iterdir()) == sorted(NAMES)
    hold.clear()
    write(tmp_path, "new")
    assert set(contents(tmp_path).values()) == {b"new"} and sorted(os.listdir(tmp_path)) == sorted(NAMES)


def test_a_file_that_windows_holds_is_named_before_the_work(tmp_path, monkeypatch):
    def refusing(*_):
        error = PermissionError()
        error.winerror = 32
        raise error

    (tmp_path / "towers.csv").touch()
    monkeypatch.setattr(os, "rename", refusing)
    with pytest.warns(SolargisWarning, match="towers.csv is open in another program"):
        Staging(tmp_path, NAMES, overwrite=True)


def test_a_study_in_an_odd_folder_resumes_after_a_file_was_held(plain, three, tmp_path, hold, monkeypatch):
    folder = tmp_path / "Wow! 50% [a];b #1.zip"
    study(plain, three, folder, buffer=50)
    before = contents(folder)
    hold.append(folder / "towers.csv")
    with pytest.raises(SolargisError, match="towers.csv cannot be replaced.*resume"):
        study(plain, three, folder, buffer=50, height=9, overwrite=True)
    assert contents(folder) == before
    hold.clear()
    monkeypatch.setattr("solargis.outputs.chunks.ChunkStore.save", None)  # no chunk is computed again
    study(plain, three, folder, buffer=50, height=9, overwrite=True, resume=True)
    assert contents(folder).keys() == before.keys() and contents(folder)["towers.csv"] != before["towers.csv"]


def test_patterns_reach_the_command_as_typed_on_windows(tmp_path, monkeypatch):
    for name in ("a.tif", "b.tif"):
        (tmp_path / name).touch()
    seen = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(click.core, "os", type("os", (), vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["solargis", "map", "dem.tif", "--far-dem", "*.tif"])
    monkeypatch.setattr(main.cli, "parse_args", lambda _, words: (seen.extend(words), sys.exit(0)))
    with pytest.raises(SystemExit):
        main.cli()
    assert seen == sys.argv[1:]


class Doubtful:
    def compute(self, chunk):
        warn("A tile was passed over.")
        return np.full(1, chunk)


def test_a_cluster_says_that_it_waits_and_passes_warnings_on(caplog):
    distributed = pytest.importorskip("distributed")
    done = {}
    loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, processes=False, **loopback) as cluster:

        def start_a_worker(record):
            threading.Thread(target=cluster.scale, args=(1,)).start()
            return True

        logging.getLogger("solargis").addFilter(start_a_worker)
        try:
            with pytest.warns(SolargisWarning, match="passed over") as caught:
                run_chunks(Doubtful(), list(range(9)), done.__setitem__, 1, cluster.scheduler_address)
        finally:
            logging.getLogger("solargis").removeFilter(start_a_worker)
    assert {chunk: values[0] for chunk, values in done.items()} == {n: n for n in range(9)}
    assert caplog.text.count("Waiting for workers") == 1
    assert sum(item.category is SolargisWarning for item in caught) == 1
