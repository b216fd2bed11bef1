name: seasonal_naive
_target_: qbench.models.seasonal_naive.SeasonalNaive
