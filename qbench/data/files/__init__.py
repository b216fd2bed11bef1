"""Reading a time series from a CSV, Excel, Parquet or .tsf file as people really save them.

`load.load_file` is the entry. `_formats` gets a file's cells as a `RawTable`, and `_detect` works out what its columns
hold. `_series_in_columns` or `_series_in_rows` parses them, after `_grids` has unfolded a grid of years and months.
`_clean` sorts and repairs the rows into a `Series`. Each step writes what it assumed in a `ReaderReport`.
"""

from qbench.system.moves import moved_names

__getattr__ = moved_names(__name__)
