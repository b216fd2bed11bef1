"""Reading a time series from a CSV, Excel or Parquet file as people really save them."""
