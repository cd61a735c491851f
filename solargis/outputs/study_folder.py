"""The folder of a corridor study: its tables, rasters, QGIS project and report, written as one."""

from pathlib import Path

from solargis._core.declare import as_shared_text, as_text
from solargis._core.spelling import flag_of
from solargis.corridor.plan import Plan
from solargis.corridor.rasters import YearJob, no_load
from solargis.corridor.study import StudyResults, run_study
from solargis.corridor.variants import Variant, with_variants
from solargis.devices.max_load import load_map
from solargis.engine.provenance import provenance
from solargis.engine.study_area import StudyArea
from solargis.errors import InputError, noting_warnings
from solargis.inputs.local import opened_files
from solargis.inputs.manifest import origins
from solargis.maps.jobs import insolation_job
from solargis.options.commands import CorridorRun
from solargis.options.study_file import SAVED_MARK, study_text
from solargis.outputs.geotiff import check_size, raster_names, write_rasters
from solargis.outputs.qgis.project import QGIS_FILES, add_qgis_files
from solargis.outputs.report.page import write_report
from solargis.outputs.resuming import staging_for
from solargis.outputs.route_figures import FIGURE_MARK, FIGURES, write_route_figures
from solargis.outputs.tower_files import write_csv, write_geopackage
from solargis.outputs.understood import describe_inputs
from solargis.towers.batches import part_of

# The files that not every run writes, and how ours begin.
_SOMETIMES = {
    "study.toml": SAVED_MARK,
    "variants.csv": "variant,changes,",
    "order.csv": "fit_kit,fit_panel_wp,",
    "devices.csv": "number,tower,line,",
    **dict.fromkeys(FIGURES, FIGURE_MARK),
    "max_load.tif": "SOLARGIS_VERSION",
    "max_load.qml": '<qgis version="3.22.0"><pipe>',
}
_ALWAYS = ("towers.csv", "lines.csv", "profile.csv", "segments.csv", "stretches.csv", "spots.csv")
_LAYERS = ("towers", "devices", "spans", "skylines", "lines", "profile", "segments", "stretches", "spots")


def write_study(
    study_area: StudyArea, plan: Plan, variants: list[Variant], options: CorridorRun, notes: list[str]
) -> tuple[StudyResults, tuple[Path, ...]]:
    """Claim the folder, run the study, and return its results and files. `notes` are the warnings so far."""
    assert options.output is not None and study_area.route is not None
    folder = Path(options.output).expanduser()
    monthly = insolation_job(study_area, plan.model, plan.raster_options)
    check_size(monthly, ["monthly.tif"])
    study = study_text("corridor", options, folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"The output {folder} is a file. Give `output` the name of a folder.")
    names = _file_names(plan, has_study=study is not None, has_variants=bool(variants))
    with staging_for(plan.scene, options, folder, names, _SOMETIMES) as staging:
        draft = staging.draft
        with noting_warnings(notes):
            results = run_study(plan, options.workers, part_of(options.progress, 0, 0.5), options.scheduler)
        with noting_warnings(notes):  # anew, so that a variant knows which warnings the study gave
            results = with_variants(results, variants, options, notes)
            max_load = load_map(results.towers, results.sizing) if results.sizing else None
            job = YearJob(monthly, (max_load or no_load) if "max_load.tif" in names else None)
            rasters = {draft / name: bands for name, bands in job.files.items()}
            progress = part_of(options.progress, 0.5, 0.9)
            write_rasters(
                job,
                rasters,
                staging.work,
                workers=options.workers,
                scheduler=options.scheduler,
                progress=progress,
            )
            _write_tables(draft, results, names)
            inputs = _inputs(study_area, plan, options)
            add_qgis_files(draft, results, study_area.area.window, inputs)
            if results.winners:
                write_route_figures(draft, results, draft / "hillshade.tif")
        if study is not None:
            (draft / "study.toml").write_text(study, encoding="utf-8")
        write_report(draft, results, study_area.route.name, inputs, notes)
    part_of(options.progress, 0, 1)(1)
    return results, tuple(folder / name for name in names)


def _file_names(plan: Plan, *, has_study: bool, has_variants: bool) -> list[str]:
    names = ["towers.gpkg", *_ALWAYS, *raster_names("annual.tif"), *raster_names("monthly.tif")]
    requirements = plan.requirements
    wanted = {
        "study.toml": has_study,
        "variants.csv": has_variants,
        "order.csv": plan.records,
        "devices.csv": requirements,
        **dict.fromkeys(FIGURES, plan.towers.alternatives),
        **dict.fromkeys(raster_names("max_load.tif"), plan.records and requirements and requirements.bounded),
    }
    sometimes = [name for name, written in wanted.items() if written]
    return [*names, *QGIS_FILES, "report.html", *sometimes]


def _write_tables(folder: Path, results: StudyResults, names: list[str]) -> None:
    """Each layer and each CSV file holds the table of its name."""
    for name in names:
        if name.endswith(".csv"):
            write_csv(folder / name, getattr(results, name.removesuffix(".csv")))
    layers = {name: table for name in _LAYERS if (table := getattr(results, name)) is not None}
    write_geopackage(folder / "towers.gpkg", layers)


def _inputs(study_area: StudyArea, plan: Plan, options: CorridorRun) -> dict[str, str]:
    """Return the inputs for the report. Files go by their names alone, since reports are passed on."""
    assert study_area.route is not None
    flags = []
    for name, value in options.stated.items():
        option = options.declared[name]
        if option.repeats and name not in options.positional and as_text(value) != as_text(option.default):
            text = as_shared_text(value, option)
            flags.append(f"{flag_of(name)} {text}".removesuffix(" True"))
    understood = describe_inputs(study_area, plan.model, options)
    return {
        "Terrain": f"{provenance(study_area.scene, options)['SOLARGIS_DEM']}; {understood.pop('DEM')}",
        "Route": f"{study_area.route.name}: {understood.pop('Route')}",
        **understood,
        "Options": " ".join(flags) or "the defaults",
        **origins(opened_files()),
    }
