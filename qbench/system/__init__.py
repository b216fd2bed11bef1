"""The machine: its files, terminal, threads and importable code."""
