"""Lines through towers that came without any."""

import numpy as np
import pandas as pd

from solargis._core.arrays import Floats, Indices
from solargis.errors import InputError, warn
from solargis.sky.sun import direction

_EARTH_KM = 6371.0
_FEWEST = 5  # towers, below which any order is plausible
_NEAR_SHORTEST = 1.15  # times the shortest network, which a line in its true order stays under
_ABSURD = 3.0  # times the shortest network, whether or not the towers stand in a row


def join(
    label: str, lonlat: Floats, owners: list[str], order: pd.Series | None
) -> tuple[dict[str, Indices], str]:
    """Return the rows of each line's towers, first to last, and in words what gave that order."""
    frame = pd.DataFrame({"line": owners})
    frame["order"] = frame.index if order is None else pd.to_numeric(order, errors="coerce")
    if order is not None and (bad := frame["order"].isna() | frame.duplicated()).any():
        raise InputError(
            f"{label}: '{order.name}' is missing, repeated or not a number at tower {bad.argmax() + 1}. "
            "Number each line's towers once, or name the column of lines with `column=dict(line='NAME')`."
        )
    groups = frame.groupby("line", sort=False)
    lines = {str(name): group.sort_values("order").index.to_numpy() for name, group in groups}
    if order is not None:
        return lines, f"the order of {order.name}"
    mended, tangled = [], []
    for name, rows in lines.items():
        places = _EARTH_KM * direction(lonlat[rows, 1], lonlat[rows, 0])  # distances hold across 180° too
        if found := _true_order(places):
            better, shortest = found
            fault = (
                f"'{name}' would be {_length(places):,.1f} km long, where {shortest:,.1f} km link its towers"
            )
            if _length(places[better]) <= _NEAR_SHORTEST * shortest:
                lines[name] = rows[better]
                mended.append(fault)
            else:
                tangled.append(fault)
    if mended:
        warn(
            f"{label}: the towers are out of order: joined row by row, {mended[0]}. They were joined by "
            "position instead. To set the order yourself, name its column with `column=dict(seq='NAME')`."
        )
    if tangled:
        warn(
            f"{label}: the towers are out of order, or of several lines: joined row by row, {tangled[0]}. "
            "Their sun is right, but not their chainage, bearing or corridor. Name the columns that tell, "
            "with `column=dict(line='NAME')` and `column=dict(seq='NAME')`."
        )
    return lines, "the order of their positions" if mended else "row order"


def _length(places: Floats) -> float:
    return float(np.linalg.norm(np.diff(places, axis=0), axis=1).sum())


def _turns(first: Floats, middle: Floats, last: Floats) -> Floats:
    """Return the change of direction at each middle point. [degrees]"""
    arriving, leaving = middle - first, last - middle
    across = np.linalg.norm(np.cross(arriving, leaving), axis=1)
    return np.degrees(np.arctan2(across, (arriving * leaving).sum(axis=1)))


def _true_order(places: Floats) -> tuple[Indices, float] | None:
    """Return the order along the shortest network through towers and its km, if their own order is wrong.

    A wrong order doubles back and is longer. Sites that are scattered, not in a row, have no wrong order.
    """
    moved = places[np.append(True, np.diff(places, axis=0).any(axis=1))]
    if len(moved) < _FEWEST or _turns(moved[:-2], moved[1:-1], moved[2:]).max() < 120:
        return None
    from scipy.sparse import coo_matrix, csgraph
    from scipy.spatial import Delaunay

    # The minimum spanning tree lies in the Delaunay triangulation. QJ lets that take points in a row.
    centred = places - places.mean(axis=0)
    plane = centred @ np.linalg.svd(centred, full_matrices=False)[2][:2].T
    starts, others = Delaunay(plane, qhull_options="QJ Qbb").vertex_neighbor_vertices
    ends = np.repeat(np.arange(len(places)), np.diff(starts)), others
    spans = np.linalg.norm(places[ends[0]] - places[ends[1]], axis=1) + 1e-9  # 0 would mean no link
    tree = csgraph.minimum_spanning_tree(coo_matrix((spans, ends), shape=(len(places),) * 2))
    shortest, links = float(tree.sum()), (tree + tree.T).tocsr()
    passed = np.flatnonzero(np.diff(links.indptr) == 2)
    before, after = (places[links.indices[links.indptr[passed] + side]] for side in (0, 1))
    in_a_row = (_turns(before, places[passed], after) < 45).sum() >= 0.6 * (len(places) - 2)
    # The tower furthest from the first row is one end; the line is to start at the other.
    far_end = csgraph.dijkstra(links, indices=0).argmax()
    better = np.argsort(-csgraph.dijkstra(links, indices=far_end), kind="stable")
    enough = (_NEAR_SHORTEST if in_a_row else _ABSURD) * shortest
    if in_a_row and _length(places[better]) < 1.001 * shortest:  # one chain: even two swapped towers show
        enough = min(enough, shortest * (1 + 1.5 / len(moved)))
    return (better, shortest) if _length(places) > enough else None
