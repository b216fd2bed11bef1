defaults: [_base, _self_]
name: file
loader: qbench.data.files.load.load_file
path: null             # CSV, TSV, .xlsx, Parquet or .tsf, compressed or not; see docs/file-formats.md
target: null           # column or list to forecast; null: the only numeric column
time: null             # column, or a list such as [Date, Time]; null: found by itself; none: file order
inputs: null           # column or list that the model sees; null: the targets
id: null               # column or list that names each of many series; null: unique_id or item_id; none: one series
series: null           # the id of the one series to read; null: all

sheet: null            # Excel sheet by name or number; null: the first that holds the named columns
member: null           # file inside a zip or tar archive; null: the only table in it
encoding: null         # such as cp1251; null: detected
separator: auto        # auto, comma, semicolon, tab, pipe, space, none
header_row: null       # row of the column names, from 1; 0: no header; null: detected
decimal: auto          # auto, point, comma
date_order: auto       # auto, dmy, mdy, ymd
time_format: null      # strptime format, for dates that are not recognised
timezone: null         # zone of local times and of the calendar, such as Europe/Berlin

missing: drop          # rows with a missing value: drop, ffill, error
missing_values: null   # more cells that mean missing, such as [-1, closed]
sentinels: missing     # outlying codes such as -9999: missing, keep, error; keep also silences warnings of other codes
duplicates: identical  # repeated times: identical (merge equal rows, else stop), first, last, mean, error
gaps: keep             # absent time steps: keep, ffill, error

split: {validation: 0.1, test: 0.2}
experiment: compare
