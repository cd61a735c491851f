"""What was understood of each input, for `solargis check` and the report."""

from solargis.engine.study_area import StudyArea
from solargis.sky.diffuse import Climate


def describe_inputs(study_area: StudyArea, climate: Climate) -> dict[str, str]:
    pyramid, (low, high) = study_area.scene.pyramid, study_area.sampled_heights_m
    heights = f"; sampled heights {low:,.0f} to {high:,.0f} m" if low <= high else ""
    inputs = {"DEM": pyramid.main.whereabouts() + heights}
    if pyramid.far:
        inputs["Far DEM"] = pyramid.far.whereabouts()
    if study_area.route:
        inputs["Route"] = study_area.route.description
    if climate.network:
        inputs["Weather"] = climate.network.summary()
    return inputs
