name: linear
_target_: qbench.models.linear.Linear
revin: false
