name: rolling # fit again at each origin, on the rows before it alone, and score one forecast
origins: 20 # counted back from the end of the series
step: 1 # rows between origins
history: null # the most rows before each origin to fit on; null takes them all
batch_size: null
