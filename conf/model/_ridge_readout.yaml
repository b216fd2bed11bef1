ridge: null # a number, or a list to choose from on validation data; null chooses among 0 and 1e-12 to 1e4
intercept: true
max_readout_gb: 4.0 # refuse features whose fit needs more memory
