"""A mounting that can be built: steep enough to shed snow and dirt, and if need be against a tower's face."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from solargis._core.arrays import Flags, Floats, Singles
from solargis._core.grid import GEOD
from solargis._core.period import Period, month_of
from solargis.corridor.tower_sun import Panels
from solargis.corridor.towers import Towers
from solargis.engine.hourly_irradiance import Plane
from solargis.offgrid.hourly import LAPSE_C_PER_M, WeatherByTower, guessed_cold_c
from solargis.offgrid.kits import WH_PER_WP
from solargis.offgrid.requirements import SizingRequirements
from solargis.surface.exposure import even_factors, in_runs, sky_views
from solargis.surface.orientation import normal_of, orientation_of

SNOW_TILT, RAIN_TILT = 45.0, 15.0  # degrees; the least that shed snow, and let rain wash the panel
_PARTS = ("beam", "diffuse", "reflected")
_COARSE_TILT, _COARSE_TURN, _FINE = 15, 20, 5  # degrees
_DULL_BEAM = 0.5  # the share of the mean beam in the dull weeks that size a kit
_POLEWARD = 0.03  # a panel that faces away from the equator must gain so much
_USABLE = 0.4  # about so much of an old battery's nominal capacity


def line_bearings(towers: Towers) -> Floats:
    """Return the line's direction at each tower, halfway through its turn; NaN without a span. [degrees]"""
    lon, lat = towers.lonlat
    first, second = towers.spans.T
    leaving, back, length = GEOD.inv(lon[first], lat[first], lon[second], lat[second])
    ways = np.zeros((2, len(towers)), complex)
    for way, ends, azimuth in zip(ways, (first, second), (leaving, back + 180), strict=True):
        rows, span = np.unique(ends[length > 0], return_index=True)  # a fork follows its first branch
        way[rows] = np.exp(1j * np.radians(azimuth[length > 0][span]))
    through = np.where(np.abs(ways.sum(axis=0)) > 1e-6, ways.sum(axis=0), ways[0])
    return np.where(through != 0, np.degrees(np.angle(through)) % 360, np.nan)


class Planes:
    """A panel on each tower, as arrays; NaN where a tower has no ground."""

    def __init__(self, count: int) -> None:
        self.tilt, self.azimuth = np.full((2, count), np.nan)
        self._monthly, self._views = np.zeros((count, 3, 12)), np.zeros((count, 12, 4))
        self._passing = np.zeros(12)

    def __getitem__(self, row: int) -> Plane:
        return Plane(self.tilt[row], self.azimuth[row], self._monthly[row], self._views[row], self._passing)

    def irradiation(self, period: Period) -> pd.DataFrame:
        """Return the irradiation on the planes: of the year [kWh/m²], and of a day of the worst month."""
        daily = self._monthly.sum(axis=1) / 1000
        days = np.bincount(month_of(period.dates()))
        columns = {"fit_annual_kwh_m2": daily @ days, "fit_worst_kwh_m2_day": daily.min(axis=1)}
        return pd.DataFrame(columns).assign(fit_worst_month=daily.argmin(axis=1) + 1)

    def note(self, panels: Panels, tilt: Floats, azimuth: Floats) -> None:
        """Record the planes of a batch."""
        rows, normal, tables = panels.rows, _normals(tilt, azimuth), panels.any_plane.tables
        self.tilt[rows], self.azimuth[rows] = tilt[: len(rows)], azimuth[: len(rows)]
        light = panels.any_plane.evaluate(normal, _PARTS)
        calendar = np.argsort([month.first.month for month in panels.months])
        monthly = np.array([(light[part] / panels.days)[calendar] for part in _PARTS])
        self._monthly[rows] = monthly.transpose(2, 0, 1)[: len(rows)]
        cells, views = panels.cells, np.ones((len(panels.cells.active), 12, 4))
        shaded, bare = (
            even_factors(sky, strip, normal[2], "perez", tables.optics)
            for sky, strip in (sky_views(tables, each, normal, 2) for each in (cells, cells.felled()))
        )
        if cells.trees:
            self._passing = np.array(cells.trees.transmission)
        for index, name in enumerate(("isotropic", "horizon")):
            views[..., index] = shaded[name][:, None] + np.outer(bare[name] - shaded[name], self._passing)
        if cells.ground:
            views[..., 2:] = cells.ground.factors(panels.months, normal, bare["ground"])[:, calendar].T
        self._views[rows] = views[: len(rows)]


class Mounts:
    """Each tower's panel as the study has it (`own`), and as it is `advised`. `visit` fills them in."""

    def __init__(
        self, towers: Towers, requirements: SizingRequirements, records: WeatherByTower | None
    ) -> None:
        self._requirements, self._records = requirements, records
        self._bearings = line_bearings(towers) if requirements.faces else np.full(len(towers), np.nan)
        self.own, self.advised = Planes(len(towers)), Planes(len(towers))
        self.frosty = np.zeros(len(towers), bool)

    def visit(self, panels: Panels) -> None:
        mounting, rows = panels.mounting, panels.rows
        tilt, azimuth = orientation_of(panels.normal.T.astype(float))
        self.own.note(panels, tilt, azimuth)
        self.frosty[rows] = self._frost(panels)
        stated = self._requirements.min_tilt
        least = in_runs(np.where(self.frosty[rows], SNOW_TILT, RAIN_TILT)) if stated is None else stated
        fixed = not mounting.surface.searched
        # An angle that the user gave is what will be built, unless the user's own least tilt forbids it.
        kept_tilt = np.maximum(tilt.round(2), stated or 0) if fixed or mounting.tilt is not None else None
        turns = [np.full(len(tilt), float(turn)) for turn in range(0, 360, _COARSE_TURN)]
        free = np.isnan(bearings := in_runs(self._bearings[rows]))
        if mounting.azimuth is not None:
            turns, free[:] = [in_runs(mounting.azimuth[rows])], False
        elif fixed and tilt.any():
            turns, free[:] = [azimuth.round(2)], False
        elif not free.all():
            turns = turns if free.any() else turns[:4]
            turns = [np.where(free, turn, bearings.round() + 90 * face) for face, turn in enumerate(turns)]

        def tilts(around: Floats | float, steps: Iterable[int]) -> list[Floats]:
            if kept_tilt is not None:
                return [kept_tilt]
            return [np.clip(np.broadcast_to(around + step, len(tilt)), least, 90) for step in steps]

        size = _kit_size(panels)
        best = _least(size, tilts(least, range(0, 91, _COARSE_TILT)), turns)
        near = range(-2 * _FINE, 2 * _FINE + 1, _FINE)
        lean, turn = _least(
            size,
            tilts(np.round(best[0] / _FINE) * _FINE, near),
            [best[1] + step * free for step in (near if free.any() else [0])],
        )
        self.advised.note(panels, lean, turn % 360)

    def _frost(self, panels: Panels) -> Flags:
        """Return which towers have frost on ten days a year; without hourly temperatures it is a guess."""
        rows, records = panels.rows, self._records
        ground_m, latitude = panels.cells.height_m[: len(rows)], panels.cells.latitude[: len(rows)]
        cold = guessed_cold_c(latitude) - LAPSE_C_PER_M * ground_m
        if records:
            known = [hours.frosty_c if hours.has_temperature else np.nan for hours in records.sources]
            measured = np.array(known)[records.source[rows]] - records.colder(rows, ground_m)
            cold = np.where(np.isnan(measured), cold, measured)
        return cold < 0


def _normals(tilt: Floats, azimuth: Floats) -> Singles:
    return np.ascontiguousarray(normal_of(tilt, azimuth).T, np.float32)


def _kit_size(panels: Panels) -> Callable[[Singles], Floats]:
    """Return a function of normals: about the least Wp + Wh / 4 for each Wh a day of load.

    The panel just covers one month, and the battery carries the darker ones. That is the worst month, except
    in polar night, where the months before and after it decide.
    """

    def size(normal: Singles) -> Floats:
        light = panels.any_plane.evaluate(normal, ("global", "beam"))
        daily = np.maximum((light["global"] - (1 - _DULL_BEAM) * light["beam"]) / panels.days / 1000, 1e-9)
        carried = np.maximum(1 - daily / daily[:, None], 0).sum(axis=1) * 365 / 12
        away = normal[1] * np.copysign(1, panels.cells.latitude) / np.maximum(np.hypot(*normal[:2]), 1e-6)
        return (1 / daily + carried / _USABLE / WH_PER_WP).min(axis=0) * (1 + _POLEWARD * (1 + away) / 2)

    return size


def _least(size: Callable[[Singles], Floats], tilts: list[Floats], turns: list[Floats]) -> Floats:
    """Return each cell's tilt and azimuth of the least size, among all pairs."""
    pairs = np.array([(tilt, turn) for tilt in tilts for turn in turns], float)
    best = np.argmin([size(_normals(*pair)) for pair in pairs], axis=0)
    return pairs[best, :, np.arange(len(best))].T
