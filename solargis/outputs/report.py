"""report.html: one file that holds its data, its scripts and plotly, and so opens offline."""

import base64
import calendar
import gzip
import json
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from pyproj import Proj

from solargis._core.arrays import Floats
from solargis._core.spelling import respell
from solargis._version import __version__
from solargis.corridor.devices import fitted
from solargis.corridor.sizing import Charts
from solargis.corridor.study import StudyResults
from solargis.corridor.tables import COLUMNS, elevations
from solargis.corridor.towers import local_projection
from solargis.offgrid.hourly import WeatherByTower
from solargis.offgrid.kits import PANELS
from solargis.outputs.assumptions import assumptions
from solargis.outputs.kit_summary import hard_towers
from solargis.outputs.qgis.layer_styles import kit_colours
from solargis.outputs.report_map import map_pictures
from solargis.outputs.summary import answer
from solargis.sky.sun import angles, sun_direction

_WORST_SHOWN = 8
_LINES_SHOWN = 100
_DECLINATIONS = {"21 Jun": 23.44, "Equinoxes": 0.0, "21 Dec": -23.44}


def write_report(
    folder: Path, results: StudyResults, title: str, inputs: Mapping[str, str], warnings: list[str]
) -> None:
    """Write report.html in a folder that holds the study's annual.tif and hillshade.tif."""
    page = files("solargis.outputs") / "report_page"
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["figure"] = _figure
    towers, plan = results.towers, results.plan
    requirements, records = plan.requirements, plan.records
    # Pass and fail are shown only for a kit that the user gave.
    judged = bool(records and requirements and requirements.kit_given)
    kits = pd.DataFrame({"towers": []}) if results.order is None else results.order.copy()
    kits["colour"] = kit_colours(len(kits))
    listed = requirements and requirements.kits and records
    kits["label"] = kits["fit_kit"] if listed else list(ascii_uppercase[: len(kits)])
    worst = _worst(towers, judged=judged, advised=bool(records))
    data = _data(folder, results) | {"first": int(worst.index[0]), "judged": judged}
    data["kits"] = kits.to_dict("records") if records else None
    scripts = [files("plotly") / "package_data" / "plotly.min.js"]
    scripts += [page / name for name in ("charts.js", "kits.js", "page.js")]
    topics = ({"Weather": results.sources.sentence()} if results.sources else {}) | assumptions(plan)
    packed = gzip.compress(json.dumps(data, allow_nan=False, separators=(",", ":")).encode(), 3, mtime=0)
    html = environment.from_string((page / "page.html").read_text(encoding="utf-8")).render(
        title=title,
        version=__version__,
        answer=list(map(respell, answer(results))),
        judged=judged,
        advised=records is not None,
        count=int((towers["load_w"] > 0).sum()) if requirements else len(towers),
        failing=int((towers["verdict"] == "fail").sum()) if records else 0,
        passing=int((towers["verdict"] == "pass").sum()) if records else 0,
        chemistry=requirements.system.battery.name if requirements else "",
        lacking=int(hard_towers(towers)["fit_kit"].isna().sum()) if records else 0,
        sky=plan.model.climate.sky.description,
        worst=worst.to_dict("records"),
        kits=kits.to_dict("records"),
        totals=kits["towers"] @ kits[["fit_panel_wp", "fit_battery_wh"]].to_numpy() if records else None,
        by_line=fitted(towers).groupby(["line", "fit_kit"]).size().to_dict() if records else {},
        lines=[] if results.lines is None else results.lines[:_LINES_SHOWN].to_dict("records"),
        line_count=towers["line"].nunique(),
        ranked=results.lines is not None and results.lines["rank"].notna().any(),
        by_verdict=plan.ranks_by_verdict,
        months=list(calendar.month_abbr),
        inputs=inputs,
        assumptions={topic: respell(text) for topic, text in topics.items()},
        warnings=list(map(respell, warnings)),
        # Packed, which also keeps users' text out of the markup.
        data=_base64(packed),
        style=(page / "page.css").read_text(encoding="utf-8"),
        scripts=[path.read_text(encoding="utf-8") for path in scripts],
    )
    (folder / "report.html").write_text(html, encoding="utf-8", errors="replace")


def _worst(towers: pd.DataFrame, *, judged: bool, advised: bool) -> pd.DataFrame:
    """Return the towers that fail most, or else those that are hardest to power, and then the darkest."""
    known = towers[towers.columns.intersection(list(COLUMNS))].dropna(subset="worst_kwh_m2_day")
    if advised and not judged and len(hard := hard_towers(known)):
        if "device" in hard and hard["device"].any():
            hard = hard[hard["device"] == 1]
        return hard[:_WORST_SHOWN]
    keys = [known["worst_kwh_m2_day"].to_numpy()]
    if judged:
        keys.append(-known["unmet_pct"].where(known["verdict"] == "fail", -1).to_numpy())
    return known.iloc[np.lexsort(keys)[:_WORST_SHOWN]]


def _data(folder: Path, results: StudyResults) -> dict[str, Any]:
    towers, plan = results.towers, results.plan
    lon, lat = plan.towers.lonlat
    plane = local_projection(lon, lat)
    columns = {name: towers[name] for name in COLUMNS if name in towers}
    columns |= {
        name: pd.Series(metres / 1000).round(4) for name, metres in zip("xy", plane(lon, lat), strict=True)
    }
    charts = results.sizing.charts if results.sizing else None
    return {
        "columns": {
            name: values.astype(object).where(values.notna(), None).tolist()
            for name, values in columns.items()
        },
        "spans": plan.towers.spans.tolist(),
        "azimuths": plan.model.dome.azimuths.tolist(),
        "skylines": _skylines(results.sun.tangents),
        "bare": None if results.sun.bare is None else _skylines(results.sun.bare),
        "charts": _charts(charts, plan.records) if charts and plan.records else None,
        "emptyPct": 100 * (1 - plan.requirements.system.battery.depth) if plan.requirements else None,
        "paths": {
            f"{tenths:.0f}": _sun_paths(tenths / 10) for tenths in np.unique(np.floor(lat * 10 + 0.5)) + 0
        },
        "sources": _sources(results.sources.table, plane) if results.sources else [],
        "map": map_pictures(folder, plane),
    }


def _skylines(tangents: Floats) -> str:
    """Return skylines in tenths of a degree."""
    return _base64(np.round(np.nan_to_num(elevations(tangents), nan=-90) * 10).astype("<i2").tobytes())


def _sources(table: pd.DataFrame, plane: Proj) -> list[dict[str, object]]:
    """Return the places of the weather, with their x and y on the map. [km]"""
    x, y = np.round(plane(table["lon"].to_numpy(), table["lat"].to_numpy())) / 1000
    table = table.assign(x=x, y=y)[np.isfinite(x + y)]
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _charts(charts: Charts, records: WeatherByTower) -> dict[str, Any]:
    """Return what the charts of a tower's kit draw. The trade is in hundredths of a natural logarithm."""
    trade = np.where(np.isfinite(charts.trade), np.round(100 * np.log(charts.trade)), np.iinfo("i2").max)
    return {
        "charge": _base64(charts.charge_pct.tobytes()),
        "winterCharge": _base64(charts.winter_pct.tobytes()),
        "winterEmpty": _base64(charts.winter_days_empty.astype("<u2").tobytes()),
        "trade": _base64(trade.astype("<i2").tobytes()),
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


def _figure(value: Any, decimals: int | None = None) -> str:
    if pd.isna(value):
        return "–"
    return (
        value if isinstance(value, str) else format(value, ",.10g" if decimals is None else f",.{decimals}f")
    )
