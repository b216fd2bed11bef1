name: autoformer
_target_: qbench.models.transformer.Transformer
architecture: Autoformer
options: # any argument of neuralforecast.models.Autoformer; add others as +model.options.dropout=0.1
  hidden_size: 128
  encoder_layers: 2
  factor: 3 # attention keeps this many times ln(length) lags
revin: false
