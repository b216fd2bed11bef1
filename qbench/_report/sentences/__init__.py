"""Puts the data of `_judging` into sentences. No other code words a verdict, and none reads these words back."""
