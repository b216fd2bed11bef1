calls: 20 # of Bayesian optimisation over the channels' weights
n_ridges: 100 # scanned in each call, log-spaced
ridge_min: 1e-6
ridge_max: 1e3
weight_map: softmax # from the optimiser's box to convex weights: softmax or renormalise
jitter: 1e-6 # added to the diagonal, as a share of its mean
max_train_windows: null # keep only the latest ones
max_gram_gb: 4.0 # refuse a training set whose Gram matrices need more
while_tuning: {calls: 1} # trials use equal weights; the winner then gets every call
