"""The public services: their addresses, their limits, and the credit that each asks for."""

from dataclasses import replace

from solargis.inputs.http import Service


def _copernicus(metres: int) -> Service:
    return Service(
        f"Copernicus DEM GLO-{metres}",
        f"https://copernicus-dem-{metres}m.s3.amazonaws.com",
        "dem_url",
        "a surface model, whose heights include forest and buildings",
        f"Produced using Copernicus WorldDEM-{metres} © DLR e.V. 2010-2014 and © Airbus Defence and Space "
        "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved. The "
        "organisations in charge of the Copernicus programme by law or by delegation do not incur any "
        f"liability for any use of the Copernicus WorldDEM-{metres}.",
    )


GLO30, GLO90 = _copernicus(30), _copernicus(90)
PVGIS = Service(
    "PVGIS 5.3",
    "https://re.jrc.ec.europa.eu/api/v5_3",
    "pvgis_url",
    "hourly weather without the terrain's shade",
    "PVGIS © European Union.",
    interval_s=0.1,  # it allows 30 calls a second from one address, which an office shares
    patience_s=180.0,  # it computes all the years before it sends anything
)
POWER = Service(
    "NASA POWER",
    "https://power.larc.nasa.gov/api/temporal/hourly/point",
    "power_url",
    "hourly weather for cells of 1°, which cannot show changes along a line",
    "The data was obtained from National Aeronautics and Space Administration (NASA) Langley Research "
    "Center's Prediction Of Worldwide Energy Resources (POWER) project funded through the NASA Earth Science "
    "Division.",
    interval_s=0.25,
    patience_s=120.0,
)
PRECIPITATION = replace(
    POWER,
    name="NASA POWER precipitation",
    about="hourly rain and snow for cells of about 50 km",
    way_on="leave out `fetch_snow`, and the kits get only an allowance for snow",
)

_GEDTM_FILE = "gedtm_rf_m_30m_s_20060101_20151231_go_epsg.4326.3855_v1.2.tif"
GEDTM = Service(
    "GEDTM30 v1.2",
    f"https://s3.opengeohub.org/global/dtm/v1.2/{_GEDTM_FILE}",
    "ground_url",
    "a model's estimate of the bare earth, without forest and buildings",
    # What is kept of it has the heights of Copernicus at sea, and where its own are false.
    f"GEDTM30 © OpenGeoHub, CC BY 4.0: Ho and others (2025), doi:10.7717/peerj.19673. {GLO30.credit}",
    way_on="give a bare-earth DEM of your own, or leave out `fetch_trees`, and trees are not counted",
)
GEDTM_SPARE = replace(
    GEDTM, url=f"https://opentopography.s3.sdsc.edu/raster/GEDTM30/GEDTM30_be/{_GEDTM_FILE}"
)
CANOPY = Service(
    "Meta and WRI's canopy map",
    "https://dataforgood-fb-data.s3.amazonaws.com/forests/v2/global/dinov3_global_chm_v2_ml3/chm",
    "canopy_url",
    "heights of trees estimated from satellite images, with a mean error of 3 m",
    "Meta and World Resources Institute (WRI) - 2026. Version 2 High Resolution Canopy Height Maps (CHMv2), "
    "CC BY 4.0. Source imagery for CHM © 2016 Vantor.",
    way_on="give `canopy` yourself, as rasters or as one height",
)
