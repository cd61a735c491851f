"""One spell of weather at Golden, written in each format as its publisher lays it out."""

import json

import numpy as np
import pandas as pd
from weather_samples import GOLDEN, hours

LATITUDE, LONGITUDE = GOLDEN
HEIGHT_M = 1829
ZONE_H = -7


def spell(days=6):
    """Return hourly means from a local midnight, indexed by their starts in UTC."""
    frame = hours(first="2021-05-10 07:00", days=days).round()
    count = np.arange(len(frame))
    return frame.assign(temp_air=count % 24 - 5.5, wind_speed=count % 7 + 0.5)


def rows(frame, shift_h=0.0):
    """Return each row with its time, moved from the start in UTC."""
    return zip(frame.index + pd.Timedelta(hours=shift_h), frame.itertuples(), strict=True)


def lines(*parts):
    return "".join(f"{line}\n" for part in parts for line in ([part] if isinstance(part, str) else part))


def epw(frame, last=None, snow=None):
    end = frame.index[-1] + pd.Timedelta(hours=ZONE_H)
    depth = np.full(len(frame), 999) if snow is None else snow
    return lines(
        f"LOCATION,Golden,CO,USA,Test,1,{LATITUDE},{LONGITUDE},{ZONE_H},{HEIGHT_M}",
        "DESIGN CONDITIONS,0\nTYPICAL/EXTREME PERIODS,0\nGROUND TEMPERATURES,0",
        "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\nCOMMENTS 1,\nCOMMENTS 2,",
        f"DATA PERIODS,1,1,Data,Monday,5/10,{last or f'{end.month}/{end.day}'}",
        (
            f"{t.year},{t.month},{t.day},{t.hour + 1},60,?,{r.temp_air},0,50,81000,0,0,0,{r.ghi},{r.dni},"
            f"{r.dhi},0,0,0,0,90,{r.wind_speed},0,0,9,9,9,9,9,0.1,{cm},88,999,0,1"
            for (t, r), cm in zip(rows(frame, ZONE_H), depth, strict=True)
        ),
    )


def tmy2(frame):
    def row(t, r):
        light = "".join(f"{value:04.0f}A1" for value in (r.ghi, r.dni, r.dhi))
        return (
            f" 87{t:%m%d}{t.hour + 1:02}00000000{light}{'0000?0' * 4}00A700A7{r.temp_air * 10:04.0f}A7"
            f"0000A7050A70810A7090A7{r.wind_speed * 10:03.0f}A70161A777777A70999999999013F8062F8000A788E7"
        )

    head = f" 94018 GOLDEN HILL TOP        CO  -7 N 39 44 W 105 11  {HEIGHT_M}"
    return lines(head, (row(t, r) for t, r in rows(frame, ZONE_H)))


def solaranywhere(frame):
    return lines(
        f'0,Golden,CO,{ZONE_H},{LATITUDE},{LONGITUDE},{HEIGHT_M},"Version: 3.6 / LatLon Resolution: 0.1"',
        "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,Direct Normal Irradiance (DNI) W/m2,"
        "AmbientTemperature (deg C),WindSpeed (m/s),Diffuse Horizontal Irradiance (DIF) W/m2",
        (
            f"{t:%m/%d/%Y %H:%M},{r.ghi},{r.dni},{r.temp_air},{r.wind_speed},{r.dhi}"
            for t, r in rows(frame, ZONE_H + 1)
        ),
    )


def nsrdb(frame):
    return lines(
        "Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,"
        "GHI Units,Temperature Units",
        f"NSRDB,1,-,-,-,{LATITUDE},{LONGITUDE},0,{HEIGHT_M},{ZONE_H},w/m2,c",
        "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,DNI,DHI,Dew Point,Temperature,Wind Speed",
        (
            f"{t:%Y,%m,%d,%H,%M},999,{r.ghi},{r.dni},{r.dhi},-9,{r.temp_air},{r.wind_speed}"
            for t, r in rows(frame, 0.5)
        ),
    )


def sam(frame):
    return lines(
        f",Location ID,City,lat,lon,tz,elev,,\n,7,Golden,{LATITUDE},{LONGITUDE},{ZONE_H}.0,{HEIGHT_M},,",
        "Year, Month, Day, Hour,GHI,Beam,Diffuse,Tdry,Tdew,Wspd",
        (
            f"{t:%Y,%m,%d,%H},{r.ghi},{r.dni},{r.dhi},{r.temp_air},-9,{r.wind_speed}"
            for t, r in rows(frame, -7)
        ),
    )


def _open_meteo(frame):
    """Return its title and its hourly variables with their units. The offset is that of summer."""
    title = {"latitude": LATITUDE, "longitude": LONGITUDE, "elevation": HEIGHT_M}
    title |= {"utc_offset_seconds": -6 * 3600, "timezone": "America/Denver"}
    return title, {
        "time": ("iso8601", (frame.index - pd.Timedelta("5h")).strftime("%Y-%m-%dT%H:%M").tolist()),
        "temperature_2m": ("°F", (frame.temp_air * 1.8 + 32).tolist()),
        "wind_speed_10m": ("km/h", (frame.wind_speed * 3.6).tolist()),
        "shortwave_radiation": ("W/m²", frame.ghi.tolist()),
        "direct_radiation": ("W/m²", (frame.ghi - frame.dhi).tolist()),
    }


def open_meteo_json(frame):
    title, hourly = _open_meteo(frame)
    units, values = ({name: pair[part] for name, pair in hourly.items()} for part in (0, 1))
    return json.dumps({**title, "hourly_units": units, "hourly": values})


def open_meteo_csv(frame):
    title, hourly = _open_meteo(frame)
    table = pd.DataFrame({name if name == "time" else f"{name} ({u})": v for name, (u, v) in hourly.items()})
    daily = "time,shortwave_radiation_sum (MJ/m²)\n2021-05-10,20\n2021-05-11,21"
    return lines(pd.DataFrame([title]).to_csv(index=False), table.to_csv(index=False), daily)


def toa5(frame):
    head = (
        '"TOA5","Mast","CR300","1","CR300.Std.10","CPU:w.CR300","1","Hourly"\n'
        '"TIMESTAMP","RECORD","PTemp_C","SlrW_Avg","SlrMJ_Tot","AirTC_Max","AirTC_Avg","WS_ms_Avg"\n'
        '"TS","RN","Deg C","W/m^2","MJ/m^2","Deg C","Deg C","meters/second"\n'
        '"","","Smp","Avg","Tot","Max","Avg","Avg"'
    )
    body = [
        f'"{t}",1,30,{r.ghi},{r.ghi * 0.0036:.4f},40,{r.temp_air},{r.wind_speed}' for t, r in rows(frame, -6)
    ]
    return lines(head, body[:50], head, body[50:])  # two downloads from the logger, joined


def pvsyst(frame):
    return lines(
        "PVSYST v7.2\n;File;File date;Description\nSimulation date;;28/02/22 13h56\n",
        "date;GlobInc;GlobHor;DiffHor;T_Amb;TArray;WindVel\n    ;W/mï¿½;W/mï¿½;W/mï¿½;ï¿½C;ï¿½C;m/s\n",
        (
            f"{t:%d/%m/%y %H:%M};{r.ghi * 1.1:.0f};{r.ghi};{r.dhi};{r.temp_air};50;{r.wind_speed}"
            for t, r in rows(frame, ZONE_H)
        ),
    )


def era5(frame):
    return lines(
        "valid_time,ssrd,fdir,t2m,latitude,longitude",
        (
            f"{t},{r.ghi * 3600},{(r.ghi - r.dhi) * 3600},{r.temp_air + 273.15},{LATITUDE},{LONGITUDE}"
            for t, r in rows(frame, 1)
        ),
    )


def knmi(frame):
    return lines(
        "# STN      LON(east)   LAT(north)     ALT(m)  NAME",
        f"# 260: {LONGITUDE} {LATITUDE} {HEIGHT_M} GOLDEN",
        "# HH = tijd (HH=uur, UT)\n# FH = Hourly mean wind speed (in 0.1 m/s)",
        "# T  = Temperatuur (in 0.1 graden Celsius) op 1.50 m\n# Q  = Globale straling (in J/cm2) per uurvak",
        "# STN,YYYYMMDD,   HH,   FH,    T,    Q\n#",
        (
            f"  260,{t:%Y%m%d},{t.hour + 1:5},{r.wind_speed * 10:5.0f},{r.temp_air * 10:5.0f},"
            f"{r.ghi * 0.36:.2f}"
            for t, r in rows(frame)
        ),
    )


def _noaa_row(t, values):
    clock = f" {t.year} {t.day_of_year:3} {t.month:2} {t.day:2} {t.hour:2} {t.minute:2} {t.hour:6.3f}  45.00"
    return clock + "".join(f" {value:7.1f} 0" for value in values)


def surfrad(frame):
    def row(t, r):
        return _noaa_row(
            t, [r.ghi, r.ghi / 5, r.dni, r.dhi, *[0] * 11, r.temp_air, 50, r.wind_speed, 90, 810]
        )

    return lines(
        f" Golden\n {LATITUDE} {-LONGITUDE} {HEIGHT_M} m version 1", (row(*p) for p in rows(frame, 1))
    )


def solrad(frame):
    return lines(
        f" Golden\n   {LATITUDE} {LONGITUDE} {HEIGHT_M} {ZONE_H}  version 1",
        (_noaa_row(t, [r.ghi, r.dni, r.dhi, 5, 43]) + "     0.382" * 4 for t, r in rows(frame, 1)),
    )


def _crn_start(t):
    local = t + pd.Timedelta(hours=ZONE_H)
    return f"53131 {t:%Y%m%d %H%M} {local:%Y%m%d %H%M}      3 {LONGITUDE:7} {LATITUDE:7}"


def crn(frame):
    return lines(
        f"{_crn_start(t)} {r.temp_air:7.1f}     0.0 {r.ghi:6.0f} 0     4.4 C 0    90 0 -99.000 "
        f"-9999.0    24 0 {r.wind_speed:6.2f} 0"
        for t, r in rows(frame, 1)
    )


def crn_hourly(frame):
    return lines(
        f"{_crn_start(t)} 33.0 {r.temp_air} 40.0 -9.0 0.0 {r.ghi} 0 999 0 0 0 C{' 0' * 18}"
        for t, r in rows(frame, 1)
    )


def srml(frame):
    """Its clock is Pacific Standard Time."""
    return lines(
        "94255\t2021\t1000\t0\t2010\t0\t3000\t0\t9300\t0\t9210\t0\t9370\t0",
        (
            "\t".join(map(str, (t.day_of_year, t.hour * 100 + 100, r.ghi, 12, r.dni, 12, r.dhi, 12)))
            + f"\t{r.temp_air}\t12\t{r.wind_speed}\t12\t44\t12"
            for t, r in rows(frame, -8)
        ),
    )


def bsrn(frame):
    def pair(t, r):
        def light(value):
            return f" {value:6.0f} {0:5.1f} {0:4} {0:4}"

        start = f" {t.day:2} {t.hour * 60:4}"
        air = f"{r.temp_air:8.1f}  50.0  810"
        return f"{start} {light(r.ghi)}{light(r.dni)}\n{'':9}{light(r.dhi)}{light(0)} {air}"

    return lines(
        "*C0001\n 34  5 2021  1\n*U0004\n -1 -1 -1\n 15  2\nGolden",
        [f"{'XXX':21}XXX"] * 2,
        f" {LATITUDE + 90:7.3f} {LONGITUDE + 180:7.3f} {HEIGHT_M:4} XXXXX\n -1 -1 -1\n  0  1 180  2\n*C0100",
        (pair(t, r) for t, r in rows(frame)),
    )


def _pvgis_rows(frame):
    times = (frame.index + pd.Timedelta("30min")).strftime("%Y%m%d:%H%M")
    columns = {
        "Gb(i)": frame.ghi - frame.dhi,
        "Gd(i)": frame.dhi,
        "Gr(i)": 0.0,
        "H_sun": 9.0 * (frame.ghi > 0),
    }
    return pd.DataFrame(
        {"time": times, **columns, "T2m": frame.temp_air, "WS10m": frame.wind_speed, "Int": 0}
    )


def pvgis_csv(frame):
    return lines(
        f"Latitude (decimal degrees):\t{LATITUDE}\nLongitude (decimal degrees):\t{LONGITUDE}",
        f"Elevation (m):\t{HEIGHT_M}\nRadiation database:\tPVGIS-SARAH3\n\n",
        "Slope: 0 deg. \nAzimuth: 0 deg. ",
        _pvgis_rows(frame).to_csv(index=False),
        "PVGIS (c) European Union",
    )


def pvgis_json(frame):
    inputs = {
        "location": {"latitude": LATITUDE, "longitude": LONGITUDE, "elevation": HEIGHT_M},
        "meteo_data": {"use_horizon": False},
        "mounting_system": {"fixed": {"slope": {"value": 0}}},
    }
    return json.dumps({"inputs": inputs, "outputs": {"hourly": _pvgis_rows(frame).to_dict("records")}})


def _power_columns(frame):
    """Its DNI does not close with the other two."""
    light = {"SW_DWN": frame.ghi, "SW_DIFF": frame.dhi, "SW_DNI": frame.dni * 0.6}
    return {f"ALLSKY_SFC_{key}": v for key, v in light.items()} | {
        "T2M": frame.temp_air,
        "WS10M": frame.wind_speed,
    }


def power_csv(frame):
    times = {
        key: frame.index.strftime(form)
        for key, form in zip(("YEAR", "MO", "DY", "HR"), ("%Y", "%m", "%d", "%H"), strict=True)
    }
    return lines(
        "-BEGIN HEADER-\nDates (month/day/year): 05/10/2021 through 05/16/2021 in UTC",
        f"Location: Latitude  {LATITUDE}   Longitude {LONGITUDE}",
        f"Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = {HEIGHT_M} meters",
        "ALLSKY_SFC_SW_DWN   All Sky Surface Shortwave Downward Irradiance (Wh/m^2)\n-END HEADER-",
        pd.DataFrame(times | _power_columns(frame)).to_csv(index=False),
    )


def power_json(frame):
    keys = frame.index.strftime("%Y%m%d%H")
    parameters = {name: dict(zip(keys, v, strict=True)) for name, v in _power_columns(frame).items()}
    return json.dumps(
        {
            "geometry": {"coordinates": [LONGITUDE, LATITUDE, HEIGHT_M]},
            "properties": {"parameter": parameters},
            "header": {"time_standard": "UTC"},
            "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}},
        }
    )


def pvgis_tmy(frame):
    times = frame.index.strftime("%Y%m%d:%H%M")
    columns = {"T2m": frame.temp_air, "G(h)": frame.ghi, "Gb(n)": frame.dni, "Gd(h)": frame.dhi}
    return lines(
        f"Latitude (decimal degrees): {LATITUDE}\nLongitude (decimal degrees): {LONGITUDE}",
        f"Elevation (m): {HEIGHT_M}\nIrradiance Time Offset (h): 0.5\nmonth,year\n1,2021",
        pd.DataFrame({"time(UTC)": times, **columns, "WS10m": frame.wind_speed}).to_csv(index=False),
        "PVGIS (c) European Union",
    )
