"""Saving a fitted model to a folder, and loading it from any released format."""
