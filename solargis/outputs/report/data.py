"""What the report's scripts draw: a study as compressed JSON."""

import base64
import gzip
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import Proj

from solargis._core.arrays import Floats
from solargis.corridor.study import StudyResults
from solargis.devices.kit_trials import Charts
from solargis.offgrid.hourly import WeatherByTower
from solargis.offgrid.kits import PANELS
from solargis.outputs.report.map_pictures import map_pictures
from solargis.sky.sun import angles, sun_direction
from solargis.surface.orientation import normal_of
from solargis.towers.layout import local_projection
from solargis.towers.tables import COLUMNS, elevations

_DECLINATIONS = {"21 Jun": 23.44, "Equinoxes": 0.0, "21 Dec": -23.44}
_PROFILE_POINTS = 30_000  # of all lines together; more would only slow the page
_STRETCH_TOLERANCE = 1e-4  # degrees


def packed_study(
    folder: Path, results: StudyResults, first: int, own_kit: str | None, colours: dict[str, str]
) -> str:
    """Return the study in base 64, with the row of the tower to show `first` and each kit's colour."""
    towers, plan, sizing = results.towers, results.plan, results.sizing
    lon, lat = plan.towers.lonlat
    plane = local_projection(lon, lat)
    x, y = np.round(plane(lon, lat), 1) / 1000
    columns = pd.DataFrame({name: towers[name] for name in COLUMNS if name in towers}).assign(x=x, y=y)
    study = {
        "first": first,
        "ownKit": own_kit,
        "freeAzimuth": plan.mounting.surface.searched and plan.mounting.azimuth is None,
        "spans": plan.towers.spans.tolist(),
        "lineNames": results.lines["line"].tolist(),
        "profiles": _profiles(results.profile),
        "stretches": _stretches(results.stretches, plane),
        "dark": plan.siting.dark_kwh_m2_day,
        "months": _months(results),
        "azimuths": plan.model.dome.azimuths.tolist(),
        "skylines": _skylines(results.sun.tangents),
        "bare": None if results.sun.bare is None else _skylines(results.sun.bare),
        "paths": {f"{at:.0f}": _sun_paths(at / 10) for at in np.unique(np.floor(lat * 10 + 0.5)) + 0},
        "sources": _sources(results.sources.table, plane) if results.sources else [],
        "map": map_pictures(folder, plane),
    }
    if sizing and sizing.records and sizing.charts:
        columns["lacking"] = sizing.lacking
        study["kits"] = [
            {"letter": letter, "name": kit.name, "colour": colours[letter]}
            for letter, kit in sizing.kits.items()
        ]
        study["charts"] = _charts(sizing.charts, sizing.records)
        study["emptyPct"] = 100 * (1 - sizing.requirements.system.battery.depth)
    study["columns"] = _plain(columns).to_dict("list")
    text = json.dumps(study, allow_nan=False, separators=(",", ":"))
    return _base64(gzip.compress(text.encode(), 3, mtime=0))


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with None where a value is missing, as JSON needs."""
    return table.astype(object).where(table.notna(), None)


def _profiles(profile: pd.DataFrame) -> list[dict[str, Any]]:
    """Return each line's ground and worst month. Where points are merged, the darkest stands for them."""
    step = len(profile) // _PROFILE_POINTS + 1
    profiles = []
    for line, points in profile.groupby("line", sort=False):
        merged = points.groupby(np.arange(len(points)) // step).agg(
            m=("chainage_m", "mean"), ground=("ground_m", "mean"), worst=("worst_kwh_m2_day", "min")
        )
        profiles.append(
            {"line": line} | _plain(merged.round({"m": 0, "ground": 1, "worst": 3})).to_dict("list")
        )
    return profiles


def _stretches(stretches: pd.DataFrame, plane: Proj) -> list[dict[str, Any]]:
    """Return the stretches that are dark or not studied, each with its x and y on the map. [km]"""
    rows = stretches[["line", "from_km", "to_km", "status"]].to_dict("records")
    for row, path in zip(
        rows, shapely.simplify(stretches["geometry"].to_numpy(), _STRETCH_TOLERANCE), strict=True
    ):
        row["x"], row["y"] = (np.round(plane(*shapely.get_coordinates(path).T)) / 1000).tolist()
    return rows


def _months(results: StudyResults) -> dict[str, Any]:
    """Return each tower's months on one and the same plane, in hundredths of a kWh/m² a day.

    Each tower's own best plane would not do: a sunless tower's lies flat, and so looks the best in summer.
    """
    surface, latitude = results.plan.mounting.surface, float(np.median(results.plan.towers.lonlat[1]))
    tilt, azimuth = min(5 * round(abs(latitude) / 5) + 15.0, 90.0), 180.0 if latitude >= 0 else 0.0
    if surface.kind == "fixed":
        tilt, azimuth = surface.tilt, surface.azimuth
    daily = np.full((len(results.towers), 12), -0.01)
    for panels in results.sun.panels:
        normal = np.empty_like(panels.normal)
        normal[:] = normal_of(tilt, azimuth)[:, None]
        months = [month.first.month - 1 for month in panels.months]
        daily[np.ix_(panels.rows, months)] = panels.daily(normal, panels.any_plane)[:, : len(panels.rows)].T
    values = np.round(100 * np.nan_to_num(daily, nan=-0.01)).astype("<i2")
    return {"tilt": tilt, "azimuth": azimuth, "values": _base64(values.tobytes())}


def _skylines(tangents: Floats) -> str:
    """Return horizons in tenths of a degree."""
    return _base64(np.round(np.nan_to_num(elevations(tangents), nan=-90) * 10).astype("<i2").tobytes())


def _sources(table: pd.DataFrame, plane: Proj) -> list[dict[str, object]]:
    """Return the places of the weather, with their x and y on the map. [km]"""
    x, y = np.round(plane(table["lon"].to_numpy(), table["lat"].to_numpy())) / 1000
    return _plain(table.assign(x=x, y=y)[np.isfinite(x + y)]).to_dict("records")


def _charts(charts: Charts, records: WeatherByTower) -> dict[str, Any]:
    """Return what the charts of a tower's kit draw. Batteries are in hundredths of a natural logarithm."""
    least_wh = charts.battery_by_panel
    batteries = np.where(np.isfinite(least_wh), np.round(100 * np.log(least_wh)), np.iinfo("i2").max)
    return {
        "charge": _base64(charts.charge_pct.tobytes()),
        "winterCharge": _base64(charts.winter_pct.tobytes()),
        "winterEmpty": _base64(charts.winter_days_empty.astype("<u2").tobytes()),
        "trade": _base64(batteries.astype("<i2").tobytes()),
        "panels": PANELS.tolist(),
        "winters": [hours.winters for hours in records.sources],
        "source": records.source.tolist(),
    }


def _sun_paths(latitude: float) -> dict[str, list[list[float]]]:
    """Return the sun's elevations and azimuths, every ten minutes from solar midnight to midnight."""
    hour_angles = np.linspace(-180, 180, 145)
    return {
        day: np.round(angles(sun_direction(latitude, declination, hour_angles)), 2).tolist()
        for day, declination in _DECLINATIONS.items()
    }


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
