"""Mirroring runs, tables and sweeps into MLflow."""
