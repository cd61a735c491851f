"""One surface at one place: its sums, which are the map's, and its irradiance minute by minute."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from itertools import batched

import numpy as np

from solargis._core.arrays import Floats, Indices, Singles
from solargis._core.declare import Twelve
from solargis._core.period import Period
from solargis._core.units import QUANTITIES
from solargis.engine.irradiance_model import IrradianceModel
from solargis.sky.samples import Intervals, Samples, solar_days, solar_spans, sun_path
from solargis.surface.cells import Cells, in_runs
from solargis.surface.exposure import dimmed
from solargis.surface.orientation import Surface, orientation_of
from solargis.surface.reflection import GroundView
from solargis.surface.series import Series
from solargis.surface.tables import Node, Optics, SkyTables

PARTS = ("global", "beam", "diffuse", "reflected")
_INTERVALS_TOGETHER = 12
_HOURS_TOGETHER = 24 * 31
_DAYS_TOGETHER = 10  # few enough that every sky is sampled each minute
_SPELL_STEP_MIN = 1 / 12


class _PointTables(SkyTables):
    """Tables whose only node is the site: one place has no need to interpolate on the map's lattice."""

    point: Node
    days = None  # its sums and its series then see the skyline by the same sectors, and so add up

    def position(self, latitude: Floats, longitude: Floats, height_m: Floats) -> Floats:
        return np.zeros((3, len(latitude)))

    def node(self, north: int, east: int, level: int) -> Node:
        return self.point


@dataclass(frozen=True)
class PointModel(IrradianceModel):
    """The sky at `place` alone, over ground or water that is `elevation_m` above the sea."""

    elevation_m: float = 0.0

    def tables(
        self, intervals: Intervals, plane: tuple[float, float] | None = None, *, wet: bool = False
    ) -> SkyTables:
        optics = super().tables(intervals, plane, wet=wet).optics
        tables = _PointTables(self.climate, intervals, self.dome, optics, self.place, cache=self.cache)
        tables.point = (*self.place, self.elevation_m)
        return tables


@dataclass(frozen=True)
class Site:
    """A surface at `model.place`.

    Attributes
    ----------
    tangents
        The tangent of the horizon's elevation in each sector of azimuth.
    ground
        The ground's normal (east, north, up).
    depth_m
        None in the air, and 0 just under the water's surface.
    reflecting
        The ground in view; None if it is open and level.
    bare, transmission
        Under trees, the terrain's own horizon, and the share of irradiance that passes them in each month.
    """

    model: PointModel
    surface: Surface
    tangents: Floats
    ground: Floats
    depth_m: float | None = None
    reflecting: GroundView | None = None
    bare: Floats | None = None
    transmission: Twelve | None = None

    @cached_property
    def normal(self) -> Floats:
        """The normal of the receiving surface."""
        wet = self.depth_m is not None
        normals = self.model.normals(self.cells(1), self.surface, _packed(self.ground[None]), wet=wet)
        return normals[:, 0].astype(float)

    @property
    def orientation(self) -> tuple[float, float]:
        """The tilt, and the azimuth clockwise from true north, as given or as found. [degrees]"""
        if self.surface.kind == "fixed":
            return float(self.surface.tilt), float(self.surface.azimuth)
        tilt, azimuth = orientation_of(self.normal)
        return float(tilt), float(azimuth)

    def sums(self, intervals: Intervals, quantities: tuple[str, ...]) -> dict[str, Floats]:
        """Return each quantity by interval in Wh/m², hours or %; NaN where the weather has no record."""
        single = intervals[0].is_hour and intervals[0].days == 1
        many = single and self.model.tables(intervals[:1], wet=self.depth_m is not None).by_points
        parts = batched(intervals, _HOURS_TOGETHER if many else _INTERVALS_TOGETHER, strict=False)
        groups = [self._group_sums(part, quantities) for part in parts]
        sums = {name: np.concatenate([g[name][:, 0] for g in groups]).astype(float) for name in quantities}
        # A lone interval is the period, which was refused if it has no record.
        if (record := self.model.climate.sky.record) and len(intervals) > 1:
            empty = record.unrecorded(intervals, self.model.place[1])
            for name in quantities:
                if QUANTITIES[name].needs_irradiance:
                    sums[name][empty] = np.nan
        return sums

    def sums_facing(self, normals: Floats) -> Floats:
        """Return the period's global sum for normals [n, 3], none of which may point downward. [Wh/m²]"""
        cells, period = self.cells(len(normals)), (self.model.period,)
        values = self.model.evaluate(cells, Surface("ground"), _packed(normals), period, ("global",))
        return values["global"][0, : len(normals)].astype(float)

    def spells(self) -> list[tuple[float, float]]:
        """Return when the sun reaches and leaves the surface, in local mean solar days since 1970."""
        time, lit = self._sunlit((self.model.period,), _SPELL_STEP_MIN)
        time, half = time[lit == 1], _SPELL_STEP_MIN / 1440 / 2
        runs = np.split(time, np.flatnonzero(np.diff(time) > 3 * half) + 1)
        return [(run[0] - half, run[-1] + half) for run in runs if len(run)]

    def series(self, step_min: int, *, own_clock: bool = False) -> tuple[Floats, Floats, dict[str, Floats]]:
        """Return the start and end of rows in local mean solar days since 1970, and the means over each row.

        Rows begin on whole steps of UTC, as the records of weather files do; or of the period's `own_clock`.

        Those are `PARTS` in W/m² and the sunlit share of the time. Real weather adds `gap`, the share of the
        row's daylight without a record, and has NaN where that is all of it.
        """
        period, record = self.model.period, self.model.climate.sky.record
        start, end = solar_days(period, self.model.place[1])
        if period.is_instant:
            parts = self._irradiation((period,))[1] | {"sunshine": self._sunlit((period,), 1)[1]}
            means = {name: part.sum(keepdims=True) for name, part in parts.items()}
            return np.array([start]), np.array([end]), means
        own_clock = own_clock or period.is_cut
        if record and not period.instant and not own_clock:
            start, end = start + record.day_offset, end + record.day_offset
        count = max(1, round((end - start) * 1440))
        width = (end - start) / count
        spans = np.array([[0, count]])
        if own_clock:
            spans = np.round((solar_spans(period, self.model.place[1]) - start) / width).astype(np.int64)
            first_hour = period.split("hour")[0] if period.instant else period
            phase = (
                round(first_hour.hours[0])
                if first_hour.hours and first_hour.hours[0] < first_hour.hours[1]
                else 0
            )
        else:
            phase = 0 if period.instant else round((start - self.model.place[1] / 360) * 1440)
        edges = np.union1d(
            np.clip(np.arange(-(phase % step_min), count + step_min, step_min), 0, count), spans
        )
        counted = np.searchsorted(spans.ravel(), edges[:-1], side="right") % 2 == 1

        def per_row(time: Floats, values: Floats) -> Floats:
            minute = np.clip(np.floor((time - start) / width + 1e-4), 0, count - 1)
            row = np.searchsorted(edges, minute, side="right") - 1
            return np.bincount(row, values, len(edges) - 1).astype(float)

        sums = {name: np.zeros(len(edges) - 1) for name in (*PARTS, "sunshine", "daylight", "gap")}
        for intervals in _pieces(period):
            time, energy = self._irradiation(intervals)
            for name in PARTS:
                sums[name] += per_row(time, energy[name])
            time, lit = self._sunlit(intervals, 1)
            sums["sunshine"] += per_row(time, lit)
            sums["daylight"] += per_row(time, np.ones(len(time)))
            if record:
                recorded = record.recorded(intervals, self.model.place[1], time)
                sums["gap"] += per_row(time, np.where(recorded, 0.0, 1))
        minutes: Indices = np.diff(edges)
        means = {name: sums[name] / (minutes * width * 24) for name in PARTS}
        means["sunshine"] = np.minimum(sums["sunshine"] / minutes, 1)
        if record:
            means["gap"] = sums["gap"] / np.maximum(sums["daylight"], 1)
            unknown = (means["gap"] == 1) & (means["global"] == 0)
            for name in PARTS:
                means[name][unknown] = np.nan
        times = start + edges * width
        return times[:-1][counted], times[1:][counted], {name: mean[counted] for name, mean in means.items()}

    def cells(self, count: int) -> Cells:
        """Return `count` copies of the site, as the look-up takes them."""
        places = (np.full(count, value) for value in (*self.model.place, self.model.elevation_m))
        ground = self.reflecting and self.reflecting.take(np.zeros(count, np.int64))
        bare = np.tile(self.tangents if self.bare is None else self.bare, (count, 1))
        cells = Cells.of_points(np.tile(self.tangents, (count, 1)), *places)
        cells = cells.among(ground, bare, self.transmission)
        if self.depth_m is None:
            return cells
        return replace(cells, depth_m=np.full(len(cells.active), max(self.depth_m, 1e-9)))

    def _group_sums(self, intervals: Intervals, quantities: tuple[str, ...]) -> Mapping[str, np.ndarray]:
        """Return each quantity as [interval, 1]."""
        hidden = self.tangents.any() or self.reflecting or self.transmission or self.depth_m is not None
        direct = set(quantities) <= {*PARTS, "sunshine", "shading-loss"}
        if hidden or not direct or self.model.climate.sky.real or self.model.capture or self.surface.searched:
            # The best orientation is sought once; its normal then takes the place of the ground's.
            surface = Surface("ground") if self.surface.searched else self.surface
            normal = _packed(self.normal[None])
            return self.model.evaluate(self.cells(1), surface, normal, intervals, quantities)
        # An open clear sky is summed directly, in less time than the compiled kernels take to load.
        samples = self._samples(intervals)
        rates = self._series(samples).irradiance(self.tangents, self.normal) | {"shading-loss": np.zeros(1)}
        return {
            name: np.bincount(samples.interval, rate * samples.hours, len(intervals))[:, None].astype(float)
            for name, rate in rates.items()
        }

    def _samples(self, intervals: Intervals) -> Samples:
        sky, place = self.model.climate.sky, self.model.place
        if network := self.model.climate.network:
            sky = network.at_height(sky, self.model.elevation_m)
        return sky.shine(sky.path(*place, intervals), *place, self.model.elevation_m)

    def _series(self, samples: Samples) -> Series:
        model = self.model
        optics = Optics(None, model.capture, None if self.depth_m is None else model.water)
        return Series(model.climate, samples, model.dome, optics)

    def _irradiation(self, intervals: Intervals) -> tuple[Floats, dict[str, Floats]]:
        """Return the time of each sample of the sun's path, and its plane-of-array irradiation. [Wh/m²]"""
        samples = self._samples(intervals)
        series, depth_m = self._series(samples), self.depth_m or 0.0
        parts = series.irradiance(self.tangents, self.normal, depth_m, self.reflecting)
        if self.bare is not None:
            bare = series.irradiance(self.bare, self.normal, depth_m, self.reflecting)
            beam, diffuse = (self._through(samples, parts[name], bare[name]) for name in ("beam", "diffuse"))
            reflected = dimmed(bare["reflected"], beam + diffuse, bare["beam"] + bare["diffuse"])
            parts = dict(zip(PARTS, (beam + diffuse + reflected, beam, diffuse, reflected), strict=True))
        return samples.time, {name: parts[name] * samples.hours for name in PARTS}

    def _through(self, samples: Samples, shaded: Floats, bare: Floats) -> Floats:
        """Add to what opaque trees leave of each moment the share that passes through them."""
        return shaded + np.take(self.transmission or (0,) * 12, samples.month) * (bare - shaded)

    def _sunlit(self, intervals: Intervals, minutes: float) -> tuple[Floats, Floats]:
        """Return the times at which the sun is up, and the share that reaches the surface, cloud aside."""
        papers = self.model.climate.sky.papers_sun
        path = sun_path(*self.model.place, intervals, papers=papers, minutes=minutes)
        series = self._series(path)
        lit = series.sunlit(self.tangents, self.normal).astype(float)
        if self.bare is not None:
            lit = self._through(path, lit, series.sunlit(self.bare, self.normal).astype(float))
        return path.time, lit


def _packed(normals: Floats) -> Singles:
    return in_runs(normals.T).astype(np.float32)


def _pieces(period: Period) -> Iterator[Intervals]:
    """Yield a period a few days at a time. Single days have their moments in the middle of each minute."""
    for offset in range(0, int(np.ceil(period.days)), _DAYS_TOGETHER):
        skip, length = timedelta(offset), timedelta(_DAYS_TOGETHER)
        if period.instant and period.until:
            begin = period.instant + skip
            yield (replace(period, instant=begin, until=min(begin + length, period.until)),)
        else:
            last = min(period.first + skip + length - timedelta(1), period.last)
            yield replace(period, first=period.first + skip, last=last).split("day")
