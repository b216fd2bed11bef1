defaults: [_qnn, _self_]
title: Mackey-Glass (Table 1)
overrides: [dataset=mackey_glass]
published:
  '':
    qnn: {n_parameters: 60, rmse: 0.01360, mae: 0.0114, mape: 0.01319}
    hqnn: {n_parameters: 68, rmse: 0.02117, mae: 0.01726, mape: 0.01992}
    mlp: {n_parameters: 68, rmse: 0.02047, mae: 0.01697, mape: 0.01963}
    cnn: {n_parameters: 65, rmse: 0.04586, mae: 0.03419, mape: 0.04159}
    lstm: {n_parameters: 76, rmse: 0.01866, mae: 0.01395, mape: 0.01659}
claims:
  - {text: "On Mackey-Glass, the QNN beats the MLP.", model: qnn, against: [mlp]}
  - {text: "On Mackey-Glass, the QNN beats the LSTM.", model: qnn, against: [lstm]}
  - {text: "On Mackey-Glass, the QNN is competitive with the MLP, the CNN and the LSTM.", model: qnn, against: [mlp, cnn, lstm], rule: no_worse}
  - {text: "On Mackey-Glass, the HQNN is competitive with the MLP, the CNN and the LSTM.", model: hqnn, against: [mlp, cnn, lstm], rule: no_worse}
