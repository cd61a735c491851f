"""Weather files of any supported format, checked against the sun and brought into one form."""

from solargis.inputs.weather.reader import WeatherOptions, read_weather

__all__ = ["WeatherOptions", "read_weather"]
