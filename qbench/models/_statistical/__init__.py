"""ETS, ARIMA and Theta, which read a series' whole history."""
