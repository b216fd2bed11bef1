"""How far the Diebold-Mariano test widens the fixed-b distribution.

`python -m scripts.calibrate_diebold_mariano` wrote this file. Do not edit it.
"""

PER_WINDOW = 1.0
PER_DRIFT = 4.8
TAIL_POWER = 1.5
