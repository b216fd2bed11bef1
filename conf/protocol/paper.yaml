name: paper # each paper's own set-up, as far as it can be told
scale_on_training_only: false
validation: null
trials: 0
fewest_windows: 0
refit: false
