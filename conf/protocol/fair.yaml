name: fair
scale_on_training_only: true
validation: 0.2 # share of the training windows to validate on, where the dataset has no validation part
trials: 8 # Optuna trials for every model with a `search` space; the first is the configured setting
fewest_windows: 8 # with fewer to validate on, nothing is tuned
refit: true # fit the chosen setting again, on the training and validation rows together
