# The keys that every dataset has. Any other key is an argument of the dataset's `loader`.
lookback: 8 # input steps
horizon: 1 # steps to forecast
spacing: 1 # rows between steps
lead: 1 # the first target is this many steps after the window
season: null # rows in a season, for MASE and the seasonal models; null finds it from the time step, and 1 is none
inputs: null # input channels; null takes all. Targets are always inputs too.
target: null # channels to forecast; null takes all
delays: {} # channel: rows further back to read it
# The next three are null until you set them. They are spelt so that qbench can tell: a loader of yours that has a
# parameter of the same name gets that key alone, and keeps its own default while the key is unset.
transform: ${oc.select:unset,null} # of the targets: none, log, diff, log_diff, or the dotted path of a qbench.Transform
known: ${oc.select:unset,null} # inputs whose future values are known, such as [promotion]
bounds: ${oc.select:unset,null} # limits for forecasts and intervals, such as [0, null]; null leaves a side open
split: # in time order; each size is a share of the rows, or a number of rows
  train: null # null takes what the others leave; if given, validation takes what lies between
  validation: 0
  test: 0.2
  reach_back: true # a window's inputs may come from the part before its targets
  counted_in: rows # `windows` leaves the rows before the first target out of the sizes
  unused_rows: 0 # at the end of the series, which are no target
scaler:
  kind: minmax # minmax, standard or none
  fit_on: train # `all` includes the test rows, which leaks
units: original # score in original or scaled units
experiment: ${dataset.name} # the MLflow experiment of runs made outside a table
presets: {} # a paper's model sizes for this dataset, which the model configs read
