"""Terrain and weather from public services. All requests go through `inputs.http.Client`."""
