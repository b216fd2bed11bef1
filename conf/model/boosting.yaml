name: boosting
_target_: qbench.models.boosting.Boosting
rounds: 100 # the most trees for each step and target
learning_rate: 0.1
leaves: 31
windows_in_leaf: 20 # the fewest
patience: 10 # stop after this many trees without a lower validation error
sees_level: true # false shows the trees only changes, which suits series that trend out of their training range
max_ensembles: 200 # refuse more steps times targets than this
search:
  sees_level: [true, false]
  learning_rate: {low: 0.02, high: 0.3, log: true}
  leaves: {low: 2, high: 63, log: true}
