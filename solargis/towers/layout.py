"""Where the towers stand: their names, lines and chainage, and the spans between them."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import shapely
from pyproj import Proj

from solargis._core.arrays import Flags, Floats, Indices
from solargis.errors import InputError, warn
from solargis.inputs.routes.reader import Line, Route
from solargis.towers.centrelines import chainages_of, points_along

MAX_TOWERS = 100_000
_ASTRAY_M = 500.0  # a tower this far from its line hardly belongs to it
_SAME_M = 0.01
_LONG_SPAN_M = 1000.0  # no line's mean span is longer


@dataclass(frozen=True)
class Towers:
    """Towers in the order of their lines, and along each by chainage."""

    table: pd.DataFrame  # tower, line, chainage_m, lon, lat
    attributes: pd.DataFrame  # the user's columns: of each point, or else of its line
    of_lines: pd.DataFrame  # the user's columns of the lines, by name
    spans: Indices  # [span, 2] rows of the table
    alternatives: dict[str, int] = field(default_factory=dict)  # the set of each line that has rivals

    def __len__(self) -> int:
        return len(self.table)

    @property
    def lonlat(self) -> tuple[Floats, Floats]:
        return self.table["lon"].to_numpy(), self.table["lat"].to_numpy()

    @property
    def alternative(self) -> Indices:
        """For each tower, its line's own number if that is one of several alternatives, and else 0."""
        numbers = {name: number for number, name in enumerate(self.alternatives, 1)}
        return self.table["line"].map(numbers).fillna(0).to_numpy(np.int64)

    def only(self, keep: Flags) -> Towers:
        spans = (np.cumsum(keep) - 1)[self.spans[keep[self.spans].all(axis=1)]]
        table, attributes = (frame[keep].reset_index(drop=True) for frame in (self.table, self.attributes))
        return replace(self, table=table, attributes=attributes, spans=spans)


def local_projection(lon: Floats, lat: Floats) -> Proj:
    """Return a projection in metres around the middle of some points, which may straddle 180 degrees."""
    middle = np.degrees(np.angle(np.exp(1j * np.radians(lon)).mean()))
    return Proj(proj="aeqd", lon_0=float(middle), lat_0=float(lat.mean()), ellps="WGS84")


def place_towers(route: Route, spacing_m: float | None = None) -> Towers:
    """Return a point every `spacing_m` if that is given; else the route's points, or else its vertices."""
    if not route.lines and not len(route.points):
        raise InputError(f"{route.name} holds only areas. Give lines or towers, or use `solargis map`.")
    if spacing_m and not route.lines:
        raise InputError(f"`spacing` needs a line, but {route.name} is a single point. Leave it out.")
    if not spacing_m:
        count = len(route.points) or sum(len(line.lonlat) for line in route.lines)
        _check_count(count, route.name, "Select some with `where`, or thin them with `spacing`.")
    records = {line.name: line.attributes for line in route.lines}
    of_lines = pd.DataFrame(list(records.values()), index=list(records))
    chainages = chainages_of(route.lines)
    if len(route.points) and not spacing_m:
        towers = _of_points(route, chainages, of_lines)
        if not route.points_chosen:
            _warn_of_markers(route, chainages, towers)
        return towers
    if spacing_m:
        count = sum(np.ceil((along[-1] - along[0]) / spacing_m) + 1 for along in chainages)
        _check_count(count, f"`spacing={spacing_m:g}` on {route.name}", "Widen it; it is in metres.")
    else:
        _warn_of_sketches(route, chainages)
    return _of_lines(route.lines, chainages, spacing_m, of_lines)


def _check_count(count: float, cause: str, cure: str) -> None:
    if count > MAX_TOWERS:
        raise InputError(f"{cause} makes {count:,.0f} towers; the limit is {MAX_TOWERS:,}. {cure}")


def _warn_of_markers(route: Route, chainages: list[Floats], towers: Towers) -> None:
    """Warn where the points are too few to be the towers of their lines, as a line's two substations are."""
    parts = {"vertices": map(len, chainages), "metres": map(np.ptp, chainages)}
    lines = pd.DataFrame(parts).groupby([line.name for line in route.lines]).sum()
    points = towers.table["line"].value_counts().reindex(lines.index, fill_value=0)
    too_few = (points <= 2) | (lines["metres"] > _LONG_SPAN_M * (points - 1))
    bare = lines[too_few & (lines["vertices"] > 2 * points.clip(lower=1))]
    if bare["metres"].sum() > 0.1 * lines["metres"].sum():
        warn(
            f"{route.name}: only its points are studied as towers, and {bare['metres'].sum() / 1000:,.1f} km "
            f"of line with {bare['vertices'].sum():,} vertices have {points[bare.index].sum():,} of them. "
            "If the points are markers, give `layer='lines'` to study the vertices, or `spacing`. "
            "`layer='lines,points'` keeps the points."
        )


def _warn_of_sketches(route: Route, chainages: list[Floats]) -> None:
    """Warn of lines whose vertices are mostly too far apart to be towers. One long crossing is no sketch."""
    owners = np.repeat([line.name for line in route.lines], [len(along) - 1 for along in chainages])
    gaps = pd.Series(np.concatenate([np.diff(along) for along in chainages]), owners)
    long = gaps.where(gaps > _LONG_SPAN_M, 0)
    sketched = long.groupby(level=0, sort=False).sum() > gaps.groupby(level=0, sort=False).sum() / 2
    if names := sketched.index[sketched].tolist():
        which = f"'{names[0]}'" if len(names) == 1 else f"{len(names):,} lines, such as '{names[0]}',"
        warn(
            f"{route.name}: the vertices of {which} are taken as towers, but lie up to "
            f"{gaps[names].max() / 1000:,.1f} km apart. If it is a sketch, give `spacing`, such as 300 m."
        )


def _every(spacing_m: float, lonlat: Floats, along: Floats) -> tuple[Floats, Floats]:
    """Return points at even steps along a line and at its end, with their chainage."""
    wanted = np.arange(along[0], along[-1] - _SAME_M, spacing_m)
    return np.vstack([points_along(lonlat, along, wanted), lonlat[-1:]]), np.append(wanted, along[-1])


def _of_lines(
    lines: list[Line], chainages: list[Floats], spacing_m: float | None, of_lines: pd.DataFrame
) -> Towers:
    parts = [
        _every(spacing_m, line.lonlat, along) if spacing_m else (line.lonlat, along)
        for line, along in zip(lines, chainages, strict=True)
    ]
    part = np.repeat(np.arange(len(parts)), [len(along) for _, along in parts])
    owner = of_lines.index.get_indexer([line.name for line in lines])[part]
    order = np.argsort(owner, kind="stable")
    lonlat, chainage = (np.concatenate(values)[order] for values in zip(*parts, strict=True))
    part, owner = part[order], owner[order]
    # A line that passes a place twice, at a fork or where its parts meet, has one tower there.
    row = pd.DataFrame(lonlat.round(8)).assign(owner=owner).groupby([0, 1, "owner"], sort=False).ngroup()
    first = np.flatnonzero(~row.duplicated())
    spans = np.column_stack([row[:-1], row[1:]])[part[:-1] == part[1:]]
    table = _table(of_lines.index[owner[first]], chainage[first], lonlat[first])
    attributes = of_lines.iloc[owner[first]].reset_index(drop=True)
    return Towers(table, attributes, of_lines, spans[spans[:, 0] != spans[:, 1]])


def _of_points(route: Route, chainages: list[Floats], of_lines: pd.DataFrame) -> Towers:
    if route.lines:
        part, chainage = _locate(route, chainages)
        names = np.array([line.name for line in route.lines], object)[part]
    else:
        part, chainage, names = np.zeros(1, np.int64), np.zeros(1), np.array([""], object)
    order = np.lexsort((chainage, part, of_lines.index.get_indexer(names)))
    table = _table(names[order], chainage[order], route.points[order])
    if route.point_ids:
        table["tower"] = np.array(route.point_ids, object)[order]
    joined = np.flatnonzero(np.diff(part[order]) == 0)
    attributes = route.point_attributes.iloc[order].reset_index(drop=True)
    return Towers(table, attributes, of_lines, np.column_stack([joined, joined + 1]))


def _locate(route: Route, chainages: list[Floats]) -> tuple[Indices, Floats]:
    """Return the part of a line on which each point lies, and its chainage there."""
    project = local_projection(*route.points.T)
    points = np.column_stack(project(*route.points.T))
    part = np.repeat(np.arange(len(chainages)), [len(along) for along in chainages])
    vertices = np.column_stack(project(*np.concatenate([line.lonlat for line in route.lines]).T))
    along = np.concatenate(chainages)
    starts = np.flatnonzero(np.diff(part) == 0)
    segments = shapely.linestrings(np.stack([vertices[starts], vertices[starts + 1]], axis=1))
    names = np.array([line.name if route.point_lines else "" for line in route.lines], object)[part[starts]]
    own = pd.Series(starts).groupby(names).indices
    nearest = np.zeros(len(points), np.int64)
    owners = np.array(route.point_lines or [""] * len(points), object)
    for name, rows in pd.Series(owners).groupby(owners).indices.items():
        point, segment = shapely.STRtree(segments[own[name]]).query_nearest(shapely.points(points[rows]))
        earliest = np.full(len(rows), len(starts))
        np.minimum.at(earliest, point, segment)
        nearest[rows] = starts[own[name][earliest]]
    own_segments, places = segments[np.searchsorted(starts, nearest)], shapely.points(points)
    share = np.nan_to_num(shapely.line_locate_point(own_segments, places, normalized=True))
    astray = shapely.distance(own_segments, places)
    if (astray > _ASTRAY_M).any():
        warn(
            f"{route.name}: {(astray > _ASTRAY_M).sum():,} of the towers stand up to {astray.max():,.0f} m "
            "from their line. Their sun is right, but their line and chainage may not be. Check `layer`."
        )
    return part[nearest], along[nearest] + share * (along[nearest + 1] - along[nearest])


def _table(lines: object, chainage: Floats, lonlat: Floats) -> pd.DataFrame:
    names = np.arange(1, len(chainage) + 1).astype(str)
    return pd.DataFrame(
        {"tower": names, "line": lines, "chainage_m": chainage, "lon": lonlat[:, 0], "lat": lonlat[:, 1]}
    )
