defaults: [_qnn, _self_]
title: USD/EUR exchange rate (Table 4)
overrides: [dataset=usd_eur]
published:
  '':
    qnn: {n_parameters: 60, rmse: 0.00281, mae: 0.00215, mape: 0.00258}
    hqnn: {n_parameters: 64, rmse: 0.00298, mae: 0.00224, mape: 0.00269}
    mlp: {n_parameters: 61, rmse: 0.00458, mae: 0.00352, mape: 0.00422}
    cnn: {n_parameters: 65, rmse: 0.00364, mae: 0.00274, mape: 0.0033}
    lstm: {n_parameters: 76, rmse: 0.00432, mae: 0.00323, mape: 0.00388}
claims:
  - {text: "On USD/EUR, the QNN beats the MLP, the CNN and the LSTM.", model: qnn, against: [mlp, cnn, lstm]}
  - {text: "On USD/EUR, the HQNN beats the MLP, the CNN and the LSTM.", model: hqnn, against: [mlp, cnn, lstm]}
  - {text: "On USD/EUR, the QNN is competitive with the MLP, the CNN and the LSTM.", model: qnn, against: [mlp, cnn, lstm], rule: no_worse}
  - {text: "On USD/EUR, the HQNN is competitive with the MLP, the CNN and the LSTM.", model: hqnn, against: [mlp, cnn, lstm], rule: no_worse}
