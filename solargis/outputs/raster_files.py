"""A job's bands as staged files, beside the study file that repeats them."""

from pathlib import Path

from solargis.engine.job import Job
from solargis.options.run import RunOptions
from solargis.options.study_file import SAVED_MARK
from solargis.outputs import rounding
from solargis.outputs.chunks import BandSummary
from solargis.outputs.geotiff import raster_names, write_rasters
from solargis.outputs.resuming import staging_for


def write_job(
    job: Job, folder: Path, bands: dict[str, list[int]], study: tuple[str, str | None], options: RunOptions
) -> dict[Path, list[BandSummary]]:
    """Write the files that `bands` names, and the (name, text) of the study file if it has a text."""
    first = next(iter(bands))
    if rounding.is_rounded(job):
        job.tags |= rounding.TAGS
    names = [first] if is_cube(first) else [name for file in bands for name in raster_names(file)]
    if study[1]:
        names.append(study[0])
    with staging_for(job.scene, options, folder, names, {study[0]: SAVED_MARK}) as staging:
        if study[1]:
            (staging.draft / study[0]).write_text(study[1], encoding="utf-8")
        running = {name: getattr(options, name) for name in ("workers", "scheduler", "progress")}
        if is_cube(first):
            from solargis.outputs.cube import write_cube

            return {folder / first: write_cube(job, staging.draft / first, staging.work, **running)}
        drafts = {staging.draft / name: indices for name, indices in bands.items()}
        files = write_rasters(job, drafts, staging.work, **running)
    return {folder / path.name: summaries for path, summaries in files.items()}


def is_cube(name: str) -> bool:
    return name.lower().endswith((".nc", ".zarr"))
