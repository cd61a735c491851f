"""A site study as plain values for JSON, and as text to read."""

from typing import Any

import numpy as np
import pandas as pd

from solargis._core.spelling import respell
from solargis._version import __version__
from solargis.site.study import SiteResults

_HORIZONS = {"open": "open", "dem": "from the DEM", "file": "as given"}
_SURFACES = {
    "ground": "the ground's slope, ",
    "best": "the best for the period, ",
    "best-worst-month": "the best for the worst month, ",
}
_FORMS = {
    "allen": "Allen's closed form for the day",
    "hay": "Hay's sky on monthly means (Yang, Mao and Chen); a negative tilt faces the opposite way",
}
_MOST_HOURS = 72  # that are printed
_FLAGS = {"void": "; interpolated over a void", "sea-level-assumed": " (assumed)"}


def as_dict(study: SiteResults) -> dict[str, Any]:
    """Return plain values, with None where there is no result."""
    place, climate, form = study.place, study.site.model.climate, None
    if study.closed_form is not None:
        unit = study.scale.name("global", study.period)
        form = {"name": place.options.closed_form, "unit": unit, "rows": _records(study.closed_form)}
    kind = study.site.surface.kind
    return {
        "version": __version__,
        "latitude": place.latitude,
        "longitude": place.longitude,
        "elevation_m": round(study.elevation, 2),
        "height_m": place.height_m,
        "depth_m": place.depth_m,
        "horizon": place.horizon,
        "surface": "horizontal" if kind == "ground" and not place.scene else kind,
        "tilt": round(study.tilt, 2),
        "azimuth": round(study.azimuth, 2) % 360,
        "period": study.period.label,
        "timezone": place.options.stated.get("timezone", "solar"),
        "sky": study.sky,
        "real_weather": climate.sky.real,
        "diffuse": climate.diffuse + (f":{climate.cie_type}" if climate.diffuse == "cie" else ""),
        "flags": list(study.flags),
        "units": study.units,
        "total": {name: _plain(value) for name, value in study.total.items()},
        "rows": _records(study.table),
        "spells": None if study.spells is None else _records(study.spells),
        "closed_form": form,
        "kit": study.kit,
        "files": [str(path) for path in study.files],
    }


def _plain(value: Any) -> Any:
    if isinstance(value, float):  # sums are made in single precision
        return float(f"{value:.6g}") + 0.0 if np.isfinite(value) else None
    return value.isoformat() if isinstance(value, pd.Timestamp) else value


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    rows = table.reset_index(drop=table.index.name is None).to_dict("records")
    return [{name: _plain(value) for name, value in row.items()} for row in rows]


def describe(results: SiteResults) -> str:
    """Return what the command prints. The last line says which weather or clear sky it rests on."""
    study = as_dict(results)
    latitude, longitude, flags = study["latitude"], study["longitude"], study["flags"]
    surface = f"tilt {study['tilt']:.1f}°, azimuth {round(study['azimuth'], 1) % 360:.1f}°"
    surface = _SURFACES.get(study["surface"], "") + (surface if study["tilt"] else "horizontal")
    if study["height_m"]:
        surface += f", {study['height_m']:g} m above the ground"
    if study["depth_m"] is not None:
        surface += f", {study['depth_m']:g} m under water"
    place = f"{abs(latitude):g}° {'NS'[latitude < 0]}, {abs(longitude):g}° {'EW'[longitude < 0]}"
    # Without a DEM, 0 may only be the default, under a sky that takes no notice of it.
    if study["elevation_m"] or study["horizon"] == "dem" or flags:
        place += f", {study['elevation_m']:,.0f} m" + "".join(_FLAGS.get(flag, "") for flag in flags)
    short = ", which ends short of the reach" if "terrain-ends-short" in flags else ""
    total = [{"period": study["period"], **study["total"]}] if len(study["rows"]) > 1 else []
    lines = [
        f"Site     {place}",
        f"Surface  {surface}",
        f"Horizon  {_HORIZONS[study['horizon']]}{short}",
        f"Diffuse  {study['diffuse']}",
        "",
        *_table(study["rows"] + total, study["units"]),
    ]
    by, told = results.place.options.by, {"sunrise", "sunset"} & set(study["units"])
    if results.period.hours or by in ("hour", "hour-of-day") or told:
        lines.insert(4, f"Clock    {results.period.zone or 'local mean solar time'}")
    if by == "hour" and (hidden := len(study["rows"]) - _MOST_HOURS) > 0:
        lines[-1 - hidden : -1] = [f"... and {hidden:,} more hours, which --csv writes"]
    if study["real_weather"] and "sunshine" in study["units"]:
        lines.append("Sunshine is the time that the sun could reach the surface, cloud aside.")
    if study["spells"] is not None:
        lines += ["", "\n".join(map(_spell, study["spells"])) or "The sun does not reach the surface."]
    if form := study["closed_form"]:
        units = {name: "degrees" if "tilt" in name else form["unit"] for name in list(form["rows"][0])[1:]}
        lines += ["", f"{_FORMS[form['name']]}:", *_table(form["rows"], units)]
    if study["kit"]:
        lines += ["", *map(respell, study["kit"]["summary"])]
    return "\n".join([*lines, "", *(f"Wrote {path}" for path in study["files"]), f"{study['sky']}."])


def _spell(spell: dict[str, str]) -> str:
    times = {name: time[11:19] for name, time in spell.items()}
    suffix, clock = ("", "by the zone's clock") if "start" in times else ("_solar", "local mean solar time")
    start, end = times[f"start{suffix}"], times[f"end{suffix}"].replace("00:00:00", "24:00:00")
    return f"Sunlit from {start} to {end} {clock} ({times['start_utc']} to {times['end_utc']} UTC)"


def _table(rows: list[dict[str, Any]], units: dict[str, str]) -> list[str]:
    columns = [["period", "", *(row["period"] for row in rows)]]
    for name, unit in units.items():
        largest = max(abs(row[name] or 0) for row in rows)
        decimals = 1 if largest >= 100 or unit in ("%", "degrees") else 2 if largest >= 1 else 3
        decimals = 0 if name == "sunless-days" else decimals
        cells = ["no data" if row[name] is None else f"{row[name]:z,.{decimals}f}" for row in rows]
        columns.append([name, "" if unit == "1" else unit, *cells])
    widths = [max(map(len, column)) for column in columns]
    return [
        "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:], strict=True)]).rstrip()
        for line in zip(*columns, strict=True)
    ]
