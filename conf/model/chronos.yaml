name: chronos
_target_: qbench.models.chronos.Chronos
checkpoint: amazon/chronos-2 # a name on the Hugging Face hub, or a folder; amazon/chronos-bolt-tiny is far quicker
max_rows: null # read only this many of the latest rows; null is as many as the model takes
