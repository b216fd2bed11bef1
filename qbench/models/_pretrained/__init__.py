"""Forecasters that come trained, and are only loaded."""
