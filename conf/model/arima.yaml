name: arima
_target_: qbench.models.arima.ARIMA
max_rows: null # read only this many of the latest rows before each origin
max_season: 24 # a longer season is ignored, since the search would take hours
options: # any argument of statsforecast's AutoARIMA, such as +model.options.d=1
  max_p: 5
  max_q: 5
  max_P: 2
  max_Q: 2
  approximation: null # as R's auto.arima: above 150 rows or a season of 12, candidates are ranked by a cheaper likelihood
