name: patchtst
_target_: qbench.models.transformer.Transformer
architecture: PatchTST
options: # any argument of neuralforecast.models.PatchTST; add others as +model.options.dropout=0.1
  hidden_size: 128
  encoder_layers: 3
revin: false
