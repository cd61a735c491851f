"""The calculator for one place and surface."""

from contextlib import ExitStack
from typing import Any

from solargis.api.public import public
from solargis.options.site import SiteRun
from solargis.outputs.site_files import claim_files, write_files
from solargis.outputs.site_text import as_dict, describe
from solargis.site.place import SitePlace
from solargis.site.study import SiteResults


class SiteStudy(SiteResults):
    """The result of `site_study`. Printing it gives the command's table.

    Attributes
    ----------
    table : DataFrame
        A row for the period or each of its parts (`by`), and a column for each quantity. NaN where the
        weather has no record.
    total : Series
        The quantities over the whole period.
    units : dict
        The unit of each quantity.
    tilt, azimuth : float
        The surface as given or as found; the azimuth is clockwise from true north. [degrees]
    elevation : float
        The height above the sea of the ground, or of the water's surface. [m]
    sky : str
        What the result rests on: a clear sky or real weather, and what a PV yield assumes.
    flags : tuple of str
        Any of ``void``, ``terrain-ends-short`` (also found as ``short-terrain``), ``under-canopy`` and
        ``sea-level-assumed``.
    spells : DataFrame or None
        For a single day, when the sun reaches and leaves the surface, in UTC, in local mean solar time
        and by the clock of `timezone`.
    closed_form : DataFrame or None
        The table that the option of that name asks for.
    kit : dict or None
        With `load`, the advised kit and mounting by the columns of towers.csv, and under ``summary`` the
        answer in sentences.
    files : list of Path
        What was written.
    """

    def to_dict(self) -> dict[str, Any]:
        """Return what `json` prints: plain values, with None where there is no result."""
        return as_dict(self)

    def __repr__(self) -> str:
        return describe(self)


@public(SiteRun)
def site_study(options: SiteRun) -> SiteStudy:
    """Return the irradiation on one surface at one place, and write any files that are asked for.

    Returns
    -------
    SiteStudy

    Examples
    --------
    >>> site = solargis.site_study(42.5, 1.5, elevation=1000, surface="best", by="month")
    >>> site.table["global"].idxmin(), round(site.azimuth)
    ('2025-01', 180)
    """
    if options.fetch:
        from solargis.fetch.plan import with_downloads

        options = with_downloads(options)
    if options.dem is None:
        place = SitePlace(options)
    else:
        from solargis.site.terrain import TerrainPlace

        place = TerrainPlace(options)
    with ExitStack() as stack:
        stagings = claim_files(stack, place)
        study = SiteStudy(place)
        if options.load is not None:
            from solargis.outputs.kit_for_site import site_kit  # slow to import

            study.kit = site_kit(study)
        write_files(study, stagings)
    return study
