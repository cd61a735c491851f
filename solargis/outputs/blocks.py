"""A raster's blocks and overviews, each compressed as soon as the chunks under it are finished.

GDAL's COG driver can start only when the whole raster exists, and then visits every block of a corridor's
bounding box. Here the thread that finishes a chunk does that work, while the others compute.
"""

import threading
from collections import Counter, defaultdict
from itertools import batched
from pathlib import Path
from typing import Protocol

import numpy as np

from solargis._core.arrays import Flags, Singles
from solargis._core.grid import Window
from solargis._core.jit import kernel
from solargis.engine.job import Chunk
from solargis.outputs.chunks import ChunkStore
from solargis.outputs.rounding import is_rounded, round_bands

_CYCLIC = ("aspect", "azimuth")  # 359 and 1 do not average to 180
_STACK = 12  # bands that are worked on together; more would not stay in the processor's cache

Key = tuple[int, int, int, int]  # a block: its stack of bands, the level, the row and the column


class Blocked(Protocol):
    """A file of square blocks, `block` cells a side. Its overviews in the making wait beside `spool`."""

    block: int
    overviews: int
    spool: Path

    def add(self, level: int, row: int, col: int, bands: list[int], values: Singles) -> bool:
        """Take a block [band, row, column] from any thread, and return whether it holds anything but NaN."""
        ...


class Blocks:
    """Fills `file`, which covers `window` of the scene with some `bands` of a job. Threads may share it.

    `chunks` are those that will come. What waits for a neighbour waits on disk, so memory stays bounded.
    """

    def __init__(
        self, file: Blocked, store: ChunkStore, window: Window, bands: list[int], chunks: list[Chunk]
    ) -> None:
        self._file, self._store, self._window = file, store, window
        numbers = {band: number for number, band in enumerate(bands)}
        # For each stack: its bands' places in a chunk, and their numbers in the file.
        self._places: list[list[int]] = []
        self._numbers: list[list[int]] = []
        self._stacks: dict[int, list[int]] = defaultdict(list)  # of each of the job's groups of bands
        for index, group in enumerate(store.job.groups):
            wanted = (place for place, band in enumerate(group) if band in numbers)
            for places in batched(wanted, _STACK, strict=False):
                self._stacks[index].append(len(self._places))
                self._places.append(list(places))
                self._numbers.append([numbers[group[place]] for place in places])
        self._cyclic = np.array([store.job.bands[band].quantity in _CYCLIC for band in bands])
        self._sources: dict[Key, list[Chunk]] = defaultdict(list)
        for chunk in chunks:
            for key in self._under(chunk):
                self._sources[key].append(chunk)
        self._awaited = Counter({key: len(sources) for key, sources in self._sources.items()})
        keys = set(self._sources)
        for _ in range(file.overviews):
            children = Counter(parent for key in keys for parent in self._parents(key))
            self._awaited.update(children)
            keys = set(children)
        self._unfinished, self._lock = len(self._awaited), threading.Lock()
        self._pieces: dict[Key, list[tuple[Key, tuple[slice, slice]]]] = defaultdict(list)

    def add(self, chunk: Chunk, values: Singles) -> bool:
        """Take a chunk that the store has saved. Returns True once: when the last block is finished."""
        finished, told = 0, self._under(chunk)
        while told:
            if self._is_last_for(key := told.pop()):
                block = self._from_children(key) if key[1] else self._from_chunks(key, chunk, values)
                if block is not None:
                    self._finish(key, block)
                told, finished = told + self._parents(key), finished + 1
        with self._lock:
            self._unfinished -= finished
            return finished > 0 and self._unfinished == 0

    def _under(self, chunk: Chunk) -> list[Key]:
        row, col, height, width = chunk.window
        in_file = Window(row - self._window.row, col - self._window.col, height, width)
        cells = in_file.coarser(self._file.block).cells()
        return [(stack, 0, *cell) for stack in self._stacks.get(chunk.group, ()) for cell in cells]

    def _is_last_for(self, key: Key) -> bool:
        with self._lock:
            self._awaited[key] -= 1
            return self._awaited[key] == 0

    def _from_chunks(self, key: Key, at_hand: Chunk, values: Singles) -> Singles | None:
        stack, _, row, col = key
        sources = list(filter(self._store.has_results, self._sources.pop(key)))
        if not sources:
            return None
        size, places = self._file.block, self._places[stack]
        window = Window(self._window.row + row * size, self._window.col + col * size, size, size)
        adjacent = places[-1] - places[0] == len(places) - 1
        values = values[places[0] : places[-1] + 1] if adjacent else values[places]
        if at_hand.window.overlap(window) == window:
            return np.ascontiguousarray(values[:, *window.within(at_hand.window)])
        block = np.full((len(places), size, size), np.nan, np.float32)
        for chunk in sources:
            part = chunk.window.overlap(window)
            assert part is not None
            block[:, *part.within(window)] = (
                values[:, *part.within(chunk.window)]
                if chunk == at_hand
                else self._store.read(chunk, places, part)
            )
        return block

    def _cells(self, level: int) -> tuple[int, int]:
        return Window(0, 0, *self._window.shape).coarser(2**level).shape

    def _parents(self, key: Key) -> list[Key]:
        """Return the blocks of the next overview that a block adds to.

        An overview spans the raster exactly. So if the cells of a side are odd in number, its own are a
        little less than two of them wide, and its blocks reach back into the last cells of those before.
        """
        stack, level, *place = key
        if level == self._file.overviews:
            return []
        rows, cols = (
            sorted({at // 2, (at + (cells % 2 and (at + 1) * self._file.block < cells)) // 2})
            for at, cells in zip(place, self._cells(level), strict=True)
        )
        return [(stack, level + 1, row, col) for row in rows for col in cols]

    def _from_children(self, key: Key) -> Singles | None:
        with self._lock:
            pieces = sorted(self._pieces.pop(key, []), key=lambda piece: piece[0])
        if not pieces:
            return None
        sums = np.zeros((2, len(self._places[key[0]]), self._file.block, self._file.block), np.float32)
        for child, (rows, cols) in pieces:
            part, path = sums[..., rows, cols], self._path(child, key)
            part += np.fromfile(path, np.float32).reshape(part.shape)
            path.unlink()
        with np.errstate(invalid="ignore"):
            return np.divide(sums[0], sums[1], out=sums[0])

    def _finish(self, key: Key, block: Singles) -> None:
        (stack, level, row, col), size = key, self._file.block
        stored = block
        if level and is_rounded(self._store.job):
            round_bands(stored := block.copy())  # the next overview is made from the exact means
        if not self._file.add(level, row, col, self._numbers[stack], stored) or level == self._file.overviews:
            return
        height, width = self._cells(level)
        down, across = _shares(row * size, size, height), _shares(col * size, size, width)
        sums = _halve(block, self._cyclic[self._numbers[stack]], down, across)
        window = Window(row * size // 2, col * size // 2, *sums.shape[2:])
        for parent in self._parents(key):
            place = Window(*parent[2:], 1, 1).finer(size)
            if part := window.overlap(place):
                piece = np.ascontiguousarray(sums[..., *part.within(window)])
                self._path(key, parent).write_bytes(piece.data)
                with self._lock:
                    self._pieces[parent].append((key, part.within(place)))

    def _path(self, child: Key, parent: Key) -> Path:
        return self._file.spool.with_suffix(f".{'_'.join(map(str, child + parent[2:]))}")


def _shares(first: int, size: int, cells: int) -> Singles:
    """Return [3, cell of an overview]: how much each covers of three of the `size` cells from `first` on.

    Cell j covers parts of 2j - 1, 2j and 2j + 1. `cells` is the length of the whole side.
    """
    back = np.arange(first // 2, (first + size) // 2 + 2) * (cells % 2 / ((cells + 1) // 2))
    shares = np.stack([back[:-1], np.ones(len(back) - 1), 1 - back[1:]])
    shares[0, 0] = shares[1:, -1] = 0  # those cells are other blocks'
    return shares[:, : min(size // 2 + cells % 2, (cells - first + 1) // 2)].astype(np.float32)


@kernel
def _halve(block: Singles, cyclic: Flags, down: Singles, across: Singles) -> Singles:
    """Return [2, band, row, column]: the sum of the known cells of a block by their `_shares`, and of those.

    A cyclic band takes the first known cell of each 2 x 2 instead.
    """
    bands, size, rows, cols = len(block), block.shape[1], down.shape[1], across.shape[1]
    sums, line = np.zeros((2, bands, rows, cols), np.float32), np.zeros((2, size + 3), np.float32)
    zero = np.float32(0)
    for band in range(bands):
        for row in range(rows):
            if cyclic[band]:
                for col in range(min(cols, size // 2) if 2 * row < size else 0):
                    for corner in range(3, -1, -1):
                        value = block[band, 2 * row + corner // 2, 2 * col + corner % 2]
                        if value == value:
                            sums[0, band, row, col], sums[1, band, row, col] = value, 1
                continue
            line[:] = 0
            total, known = line[0, 1:], line[1, 1:]
            for tap in range(3):
                share = down[tap, row]
                if share > 0:
                    source = block[band, 2 * row - 1 + tap]
                    for col in range(size):
                        counts = source[col] == source[col]
                        total[col] += source[col] * share if counts else zero
                        known[col] += share if counts else zero
            for part in range(2):
                joined, out = line[part], sums[part, band, row]
                for col in range(cols):
                    left = joined[2 * col] * across[0, col] + joined[2 * col + 1] * across[1, col]
                    out[col] = left + joined[2 * col + 2] * across[2, col]
    return sums
