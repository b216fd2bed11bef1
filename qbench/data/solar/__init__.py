"""Hourly irradiance at ground stations: reading it, building it and adding the solar features."""
