"""The public services: their addresses, their limits, and the credit that each asks for."""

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
    "The data was obtained from the National Aeronautics and Space Administration (NASA) Langley Research "
    "Center (LaRC) Prediction of Worldwide Energy Resource (POWER) Project funded through the NASA Earth "
    "Science/Applied Science Program.",
    interval_s=0.25,
    patience_s=120.0,
)
