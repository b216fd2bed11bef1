"""Datasets: downloading, reading, generating, splitting, scaling and windowing."""
