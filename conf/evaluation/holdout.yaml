name: holdout # fit once, and score every test window
origins: null
step: 1
history: null
batch_size: null # windows scored at a time; it changes memory use, not scores
