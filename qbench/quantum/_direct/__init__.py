"""Running on the fast simulator a QNode that is called directly, with whatever arguments.

`calls.py` chooses how each call runs. `recording.py` runs the QNode's Python and simulates the gates that it made.
`traced.py` compiles that Python too, so that later calls skip it.
"""
