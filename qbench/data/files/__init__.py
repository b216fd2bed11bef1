"""Reading a time series from a CSV, Excel or Parquet file as people really save them."""

from qbench.system.moves import moved_names

__getattr__ = moved_names(__name__)
