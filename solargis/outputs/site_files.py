"""The files of a site study: its time series, its pictures, and its horizon for PVGIS and PVsyst."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd

from solargis.errors import InputError
from solargis.outputs.staging import Staging
from solargis.site.place import SitePlace
from solargis.site.study import SiteResults

_PLOTS = ["sun_paths.png", "orientations.png", "tilt_section.png", "day.png"]
_STEP = 3  # degrees; 120 points, to which PVsyst thins finer surveys


def claim_files(stack: ExitStack, place: SitePlace) -> dict[str, Staging]:
    """Claim every output before any work, so that a name in use costs no time and leaves nothing behind."""
    options, stagings = place.options, {}
    claimed: set[Path] = set()
    for option in filter(options.has, _WRITERS):
        path, flag = Path(getattr(options, option)).expanduser(), f"`{option}`"
        folder, names = (path, _PLOTS) if option == "plots" else (path.parent, [path.name])
        targets = {(folder / name).resolve() for name in names} | {path.resolve()}
        if targets & claimed:
            raise InputError(f"{flag} {path} is the name of another output too. Give each its own.")
        claimed |= targets
        staging = Staging(folder, names, overwrite=options.overwrite, flag=flag)
        stagings[option] = stack.enter_context(staging)
    return stagings


def write_files(study: SiteResults, stagings: dict[str, Staging]) -> None:
    """Write the claimed files, and list them in `study.files`."""
    for option, staging in stagings.items():
        _WRITERS[option](study, *(staging.draft / name for name in staging.names))
        study.files += [staging.folder / name for name in staging.names]


def _write_series(study: SiteResults, path: Path) -> None:
    rows = study.series(study.place.options.step)
    rows = rows.round({name: 3 for name in rows.columns if name not in ("hours", "solar_time", "time")})
    if "time" in rows:
        rows["time"] = [time.isoformat() for time in rows["time"]]
    rows.index = rows.index.strftime("%Y-%m-%dT%H:%M:%SZ").rename(rows.index.name)
    rows.to_csv(path, date_format="%Y-%m-%dT%H:%M:%S")


def _write_plots(study: SiteResults, *paths: Path) -> None:
    from solargis.outputs.site_plots import PLOTS

    for draw, path in zip(PLOTS, paths, strict=True):
        draw(study).savefig(path)


def _heights(skyline: pd.Series, azimuths: np.ndarray) -> np.ndarray:
    """PVGIS and PVsyst both take terrain below the horizontal as 0."""
    return np.maximum(np.interp(azimuths, skyline.index, skyline, period=360), 0) + 0.0


def _write_pvgis(study: SiteResults, path: Path) -> None:
    """Write PVGIS 5's user horizon: one elevation a line, at equal steps clockwise from north."""
    np.savetxt(path, _heights(study.skyline, np.arange(0, 360, _STEP)), fmt="%.2f")


def _write_pvsyst(study: SiteResults, path: Path) -> None:
    """Write azimuth and height for PVsyst, whose azimuths start from the equator with east negative."""
    azimuths, latitude = np.arange(-180, 180, _STEP), study.place.latitude
    heights = _heights(study.skyline, azimuths + 180 if latitude >= 0 else -azimuths)
    # PVsyst takes every line that holds text as a comment.
    header = (
        f"Horizon for PVsyst at Latitude {latitude:.5f} Longitude {study.place.longitude:.5f}\n"
        f"Degrees with 0 = {'south' if latitude >= 0 else 'north'} and east negative\n"
        "Azimuth;Height"
    )
    np.savetxt(path, np.column_stack([azimuths, heights]), fmt="%d;%.2f", header=header, comments="")


_WRITERS: dict[str, Callable[..., None]] = {
    "csv": _write_series,
    "pvgis_horizon": _write_pvgis,
    "pvsyst_horizon": _write_pvsyst,
    "plots": _write_plots,
}
