defaults: [qnn, _self_]
name: recursive_qnn
_target_: qbench.models.recursive_qnn.RecursiveQNN
steps: 8 # read and forecast at a time, on a qubit each; the forecast is fed back until it reaches the horizon
