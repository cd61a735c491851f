"""What the inputs are and what a run will cost, found in seconds."""

from dataclasses import dataclass

from solargis._core.grid import parse_crs
from solargis.api.public import public
from solargis.engine.study_area import StudyArea
from solargis.maps.cost import estimate_cost
from solargis.maps.jobs import insolation_job, open_model
from solargis.options.commands import CheckRun
from solargis.outputs.understood import describe_inputs


@dataclass(frozen=True)
class Check:
    """What was understood of each input, and estimates for `solargis map` with these options."""

    inputs: dict[str, str]
    on_dem: float  # the share of the route or area
    terrain_to_reach: float  # the share of that with terrain out to the reach on its sunny side
    cells: int
    bands: int
    seconds: float
    memory_mb: float
    output_mb: float
    scratch_mb: float


@public(CheckRun)
def check_inputs(options: CheckRun) -> Check:
    """Read and check the inputs of a map, and estimate its cost from a small trial. Nothing is written.

    Returns
    -------
    Check

    Examples
    --------
    >>> solargis.check_inputs("sample_data/dem", by="month", reach=5).bands
    12
    """
    study_area = StudyArea.open(options)
    model = open_model(study_area, options)
    job = insolation_job(study_area, model, options)
    study_area.warn_of_gaps()
    climate, grid = model.climate, job.grid
    inputs = describe_inputs(study_area, model, options)
    inputs["Sky"] = f"{climate.sky.description}; {climate.diffuse} diffuse light; period {model.period.label}"
    cell = f"{grid.cell_m[0]:.3g} x {grid.cell_m[1]:.3g} m in {parse_crs(grid.crs).name}"
    inputs["Output grid"] = f"{grid.width:,} x {grid.height:,} cells of {cell}"
    cells, *cost = estimate_cost(job, options.workers)
    return Check(inputs, *study_area.coverage()[:2], cells, len(job.bands), *cost)
