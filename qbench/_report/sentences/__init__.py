"""Puts the data of `_judging` into sentences. No other code words a verdict, and no decision reads these words."""
