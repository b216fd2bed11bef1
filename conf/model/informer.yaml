name: informer
_target_: qbench.models.transformer.Transformer
architecture: Informer
options: # any argument of neuralforecast.models.Informer; add others as +model.options.dropout=0.1
  hidden_size: 128
  encoder_layers: 2
  factor: 3 # attention samples this many times ln(length) keys
revin: false
