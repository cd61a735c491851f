"""Which source of weather each tower takes its hours from, and what the sources are."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from solargis._core.arrays import Flags, Floats
from solargis.sky.network import WeatherNetwork
from solargis.sky.weather import Weather


@dataclass(frozen=True)
class WeatherSources:
    columns: pd.DataFrame  # for each tower: weather_source, weather_km, weather_rise_m
    table: pd.DataFrame  # for each source: name, lon, lat, elevation_m, towers, note
    flags: dict[str, Flags]  # for each tower
    by_height: bool = False  # whether sources at a tower's height count more

    @classmethod
    def of(
        cls, network: WeatherNetwork, lon: Floats, lat: Floats, ground_m: Floats, height_m: float | None
    ) -> WeatherSources:
        """`height_m` is `weather_height`, which overrides the sources' own."""
        km, index = network.nearest(lon, lat)
        heights_m = [one.elevation_m if height_m is None else height_m for one in network.sources]
        table = pd.DataFrame(
            {
                "name": [source.label for source in network.sources],
                "lon": network.places.longitude,
                "lat": network.places.latitude,
                "elevation_m": np.array(heights_m, float),
                "towers": np.bincount(index, minlength=len(network.sources)),
                "note": [_note(source) for source in network.sources],
            }
        )
        located = np.array([source.located for source in network.sources])
        columns = {
            "weather_source": table["name"].to_numpy()[index],
            "weather_km": np.where(located[index], km.round(2), np.nan),
            "weather_rise_m": (ground_m - table["elevation_m"].to_numpy()[index]).round(),
        }
        borrows = np.array([any(fill.way != "days around" for fill in one.fills) for one in network.sources])
        table, flags = table[located].reset_index(drop=True), {"weather-filled": borrows[index]}
        return cls(pd.DataFrame(columns), table, flags, network.height_factor > 0)

    def sentence(self) -> str:
        """Return what a study assumes of its sources."""
        km, rise = self.columns["weather_km"], self.columns["weather_rise_m"]
        if km.isna().all():
            return "The weather names no place, and is taken to hold at every tower."
        text = f"One source serves all towers, from {km.min():,.0f} to {km.max():,.0f} km away."
        if len(self.table) > 1:
            text = (
                "Each tower's light is blended from the sources around it. Its hours are those of the "
                f"nearest of {len(self.table):,}, at most {km.max():,.0f} km away, scaled to its own light "
                "in each month."
            )
        if rise.notna().any():
            text += f" Towers stand {rise.min():+,.0f} to {rise.max():+,.0f} m above their source."
            if self.by_height:
                text += " Sources at a tower's own height count more, since that predicts the others better."
            else:
                text += " The irradiation is not corrected for that."
        return text


def _note(source: Weather) -> str:
    notes = [source.format]
    if source.shade_loss:
        notes.append(f"its own shade, up to {source.shade_loss:.0%} of a month, is taken out")
    if source.filled_count:
        notes.append(f"{source.filled_count:,} records are filled")
    return "; ".join(notes)
