"""The corridor study: each tower's sun and kit, as tables and as a folder."""

import contextlib
import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import pandas as pd

from solargis._core.declare import as_text
from solargis._core.spelling import flag_of
from solargis.api.public import public
from solargis.corridor.plan import plan_study, raster_options
from solargis.corridor.rasters import YearJob
from solargis.corridor.study import Plan, StudyResults, part_of, run_study
from solargis.corridor.tables import skyline_table
from solargis.engine.provenance import origin_of, provenance
from solargis.engine.study_area import StudyArea
from solargis.errors import InputError, SolargisWarning
from solargis.maps.jobs import insolation_job
from solargis.options.commands import CorridorRun
from solargis.options.study_file import SAVED_MARK, study_text
from solargis.outputs.geotiff import check_size, raster_names, write_rasters
from solargis.outputs.project import QGIS_FILES, add_qgis_files
from solargis.outputs.report import write_report
from solargis.outputs.resuming import staging_for
from solargis.outputs.staging import Staging
from solargis.outputs.summary import answer, bill
from solargis.outputs.tower_files import write_csv, write_geopackage

# The files that not every run writes, and how ours begin.
_SOMETIMES = {
    "lines.csv": "rank,line,towers,",
    "study.toml": SAVED_MARK,
    "order.csv": "fit_kit,fit_panel_wp,",
}


@dataclass(frozen=True, repr=False)
class CorridorStudy:
    """The result of `corridor_study`. The columns are described in docs/corridor.md.

    Attributes
    ----------
    towers, spans
        Points and lines in WGS 84.
    skylines
        The elevation of the skyline at each azimuth of each tower. [degrees]
    lines
        The lines, with alternatives in rank; None where there is only one.
    summary
        The answer in a few sentences, one a line.
    files
        What was written.
    order
        The advised kits, with the number of towers for each; None without a load and hourly weather.
    """

    towers: gpd.GeoDataFrame
    spans: gpd.GeoDataFrame
    skylines: pd.DataFrame
    lines: pd.DataFrame | None
    summary: str
    files: tuple[Path, ...]
    order: pd.DataFrame | None = None

    def __repr__(self) -> str:
        return f"<CorridorStudy of {len(self.towers):,} towers>"


@public(CorridorRun)
def corridor_study(options: CorridorRun) -> CorridorStudy:
    """Find each tower's sun, its best mounting, and the kit that lasts the winter.

    Without `output`, nothing is written and no raster is computed.

    Returns
    -------
    CorridorStudy

    Examples
    --------
    >>> study = solargis.corridor_study("sample_data/dem", "sample_data/line.geojson", height=12, reach=5)
    >>> len(study.towers), study.towers.crs.to_epsg()
    (66, 4326)
    """
    notes: list[str] = []
    with _noting_warnings(notes):
        if options.fetch:
            from solargis.api.fetch import with_downloads

            options = with_downloads(options)
        study_area, plan = plan_study(options)
    if options.output is None:
        return _result(run_study(plan, options.workers, options.progress), ())

    folder = Path(options.output).expanduser()
    job = YearJob(insolation_job(study_area, plan.model, raster_options(options, plan.mounting)))
    check_size(job, list(job.files))
    study = study_text("corridor", options, folder)
    with _staging(folder, plan, options, has_study=study is not None) as staging:
        with _noting_warnings(notes):
            results = run_study(plan, options.workers, part_of(options.progress, 0, 0.5))
        result = _result(results, tuple(folder / name for name in staging.names))
        with _noting_warnings(notes):
            write_rasters(
                job, {staging.draft / name: bands for name, bands in job.files.items()}, staging.work,
                workers=options.workers, scheduler=options.scheduler,
                progress=part_of(options.progress, 0.5, 0.9),
            )  # fmt: skip
            _write_tables(staging.draft, result)
            shown = None if plan.requirements and plan.requirements.kit_given else result.order
            add_qgis_files(staging.draft, study_area.scene, study_area.area.window, shown)
        if study is not None:
            (staging.draft / "study.toml").write_text(study, encoding="utf-8")
        assert study_area.route is not None
        write_report(staging.draft, results, study_area.route.name, _inputs(study_area, options), notes)
    part_of(options.progress, 0, 1)(1)
    return result


@contextlib.contextmanager
def _noting_warnings(notes: list[str]) -> Iterator[None]:
    """Keep a step's warnings for the report, whatever the caller's filters, and then pass them on."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SolargisWarning)
            yield
    finally:
        for item in caught:
            if issubclass(item.category, SolargisWarning):
                if str(item.message) in notes:
                    continue
                notes.append(str(item.message))
            warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)


def _result(results: StudyResults, files: tuple[Path, ...]) -> CorridorStudy:
    skylines = skyline_table(results.towers, results.sun, results.plan.model.dome.azimuths)
    summary = "\n".join(answer(results))
    order = bill(results.towers) if results.plan.records else None
    return CorridorStudy(results.towers, results.spans, skylines, results.lines, summary, files, order)


def _staging(folder: Path, plan: Plan, options: CorridorRun, *, has_study: bool) -> Staging:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"The output {folder} is a file. Give `output` the name of a folder.")
    names = ["towers.gpkg", "towers.csv", *raster_names("annual.tif"), *raster_names("monthly.tif")]
    names += [*QGIS_FILES, "report.html"]
    written = (plan.towers.table["line"].nunique() > 1, has_study, plan.records is not None)
    names += [name for name, wanted in zip(_SOMETIMES, written, strict=True) if wanted]
    return staging_for(plan.scene, options, folder, names, _SOMETIMES)


def _write_tables(folder: Path, result: CorridorStudy) -> None:
    layers = {"towers": result.towers, "spans": result.spans, "skylines": result.skylines}
    write_csv(folder / "towers.csv", result.towers)
    if result.lines is not None:
        layers["lines"] = result.lines
        write_csv(folder / "lines.csv", result.lines)
    if result.order is not None:
        write_csv(folder / "order.csv", result.order)
    write_geopackage(folder / "towers.gpkg", layers)


def _inputs(study_area: StudyArea, options: CorridorRun) -> dict[str, str]:
    """Return the inputs for the report. Files go by their names alone, since reports are passed on."""
    assert study_area.route is not None
    flags = []
    for name, value in options.stated.items():
        option = options.declared[name]
        if option.repeats and name not in options.positional and as_text(value) != as_text(option.default):
            text = (
                ",".join(map(os.path.basename, as_text(value).split(","))) if option.file else as_text(value)
            )
            flags.append(f"{flag_of(name)} {text}".removesuffix(" True"))
    cells = " x ".join(f"{metres:.3g}" for metres in study_area.scene.grid.cell_m)
    return {
        "Terrain": f"{provenance(study_area.scene, options)['SOLARGIS_DEM']}; cells of {cells} m; "
        f"{study_area.scene.pyramid.main.whereabouts()}",
        "Route": f"{study_area.route.name}: {study_area.route.description}",
        "Options": " ".join(flags) or "the defaults",
        **origin_of(study_area.scene, options),
    }
