defaults: [_qnn, _self_]
title: Lorenz attractor (Table 2)
overrides: [dataset=lorenz]
metrics: [n_parameters, rmse_x, mae_x, mape_x, rmse_y, mae_y, mape_y, rmse_z, mae_z, mape_z]
published:
  '':
    qnn: {n_parameters: 63,
      rmse_x: 0.065382, mae_x: 0.37843, mape_x: 0.12376,
      rmse_y: 0.91871, mae_y: 0.65624, mape_y: 0.13911,
      rmse_z: 1.10889, mae_z: 0.94987, mape_z: 0.04039}
    hqnn: {n_parameters: 194,
      rmse_x: 1.9695, mae_x: 1.44324, mape_x: 0.55534,
      rmse_y: 3.16348, mae_y: 2.24749, mape_y: 1.12748,
      rmse_z: 2.25607, mae_z: 1.72386, mape_z: 0.07503}
    mlp: {n_parameters: 195,
      rmse_x: 2.11768, mae_x: 1.48587, mape_x: 0.52687,
      rmse_y: 1.87211, mae_y: 1.35788, mape_y: 0.72274,
      rmse_z: 0.9579, mae_z: 0.69229, mape_z: 0.02976}
    cnn: {n_parameters: 227,
      rmse_x: 2.04956, mae_x: 1.44207, mape_x: 0.40423,
      rmse_y: 2.71476, mae_y: 2.10219, mape_y: 0.85086,
      rmse_z: 2.48987, mae_z: 1.62512, mape_z: 0.0626}
    lstm: {n_parameters: 178,
      rmse_x: 1.95701, mae_x: 1.53737, mape_x: 0.52913,
      rmse_y: 3.22944, mae_y: 2.13337, mape_y: 1.18607,
      rmse_z: 1.05513, mae_z: 0.81134, mape_z: 0.02923}
claims:
  - {text: "On Lorenz, the QNN beats the CNN.", model: qnn, against: [cnn]}
  - text: On Lorenz, the QNN beats the MLP and the LSTM in x and y.
    model: qnn
    against: [mlp, lstm]
    rule: lower_everywhere
    metrics: [rmse_x, rmse_y]
  - {text: "On Lorenz, the QNN is competitive with the MLP, the CNN and the LSTM.", model: qnn, against: [mlp, cnn, lstm], rule: no_worse}
  - {text: "On Lorenz, the HQNN is competitive with the MLP, the CNN and the LSTM.", model: hqnn, against: [mlp, cnn, lstm], rule: no_worse}
notes:
  - The QNN's published RMSE for x, 0.065382, is below its MAE, which cannot be. It is probably 0.65382.
