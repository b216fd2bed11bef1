defaults: [_qnn, _self_]
title: Box-Jenkins gas furnace (Table 3)
overrides: [dataset=box_jenkins]
versus: hqnn
published:
  '':
    qnn: {n_parameters: 60, rmse: 1.62488, mae: 0.97698, mape: 0.01733}
    hqnn: {n_parameters: 58, rmse: 0.69741, mae: 0.47627, mape: 0.00851}
    mlp: {n_parameters: 59, rmse: 0.75594, mae: 0.49578, mape: 0.00885}
    cnn: {n_parameters: 65, rmse: 0.80361, mae: 0.54213, mape: 0.00968}
    lstm: {n_parameters: 76, rmse: 0.64989, mae: 0.43938, mape: 0.00788}
claims:
  - {text: "On Box-Jenkins, the HQNN beats the MLP and the CNN.", model: hqnn, against: [mlp, cnn]}
  - {text: "On Box-Jenkins, the QNN is competitive with the MLP, the CNN and the LSTM.", model: qnn, against: [mlp, cnn, lstm], rule: no_worse}
  - {text: "On Box-Jenkins, the HQNN is competitive with the MLP, the CNN and the LSTM.", model: hqnn, against: [mlp, cnn, lstm], rule: no_worse}
