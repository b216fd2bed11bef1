name: fedformer
_target_: qbench.models.transformer.Transformer
architecture: FEDformer
options: # any argument of neuralforecast.models.FEDformer; add others as +model.options.dropout=0.1
  hidden_size: 128
  encoder_layers: 2
  modes: 64 # frequencies that attention keeps
revin: false
