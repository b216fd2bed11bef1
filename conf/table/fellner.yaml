title: Thirty configurations on three chaotic series
paper: Variational benchmark (Fellner et al. 2025)
about: Five quantum neural networks are compared with three classical ones on three chaotic series.
seeds: 10
metrics: [n_parameters, mse]
unjudged: [epochs_run, fit_seconds]
versus: least_squares
settings:
  - {name: mackey_glass_lead_1, label: "Mackey-Glass, 1 step ahead", overrides: [dataset=fellner_mackey_glass]}
  - {name: mackey_glass_lead_70, label: "Mackey-Glass, 70 steps ahead", overrides: [dataset=fellner_mackey_glass, dataset.lead=70]}
  - {name: mackey_glass_lead_140, label: "Mackey-Glass, 140 steps ahead", overrides: [dataset=fellner_mackey_glass, dataset.lead=140]}
  - {name: henon_lead_1, label: "Henon, 1 step ahead", overrides: [dataset=fellner_henon]}
  - {name: lorenz_lead_1, label: "Lorenz, 1 step ahead", overrides: [dataset=fellner_lorenz]}
rows:
  - {name: dressed_qnn, label: d-QNN, kind: quantum}
  - {name: reuploading_qnn, label: ru-QNN, kind: quantum, settings: [mackey_glass_lead_1]}
  - name: reuploading_qnn_6
    label: ru-QNN, 6 qubits
    model: reuploading_qnn
    kind: quantum
    overrides: [model.n_qubits=6]
    settings: [mackey_glass_lead_1]
  - name: reuploading_qnn_long
    label: ru-QNN, long block
    model: reuploading_qnn
    kind: quantum
    overrides: [model.block=Y_EXX_CZ_CY_CX_Z_CX_Y_CX_CZ_EXY_CX_Z_EXX]
    settings: [mackey_glass_lead_1]
  - {name: qrnn, label: QRNN, kind: quantum, settings: [mackey_glass_lead_1, mackey_glass_lead_70, mackey_glass_lead_140]}
  - {name: qrnn_reset, label: QRNN with reset, kind: quantum, model: qrnn, overrides: [model.reset=true]}
  - {name: qlstm, label: QLSTM, kind: quantum, seeds: 5}
  - {name: le_qlstm, label: le-QLSTM, kind: quantum, seeds: 5}
  - {name: lstm, label: LSTM}
  - {name: rnn, label: RNN}
  - {name: mlp, label: MLP}
  - {name: persistence, label: Persistence}
  - {name: least_squares, label: Least squares}
  - {name: nvar, label: NVAR}
  - {name: least_squares_individual, label: Least squares for each channel, only_protocol: fair}
  - {name: rbf_krr, label: RBF kernel, only_protocol: fair}
  - {name: rbf_krr_joint, label: RBF kernel over all channels, model: rbf_krr, overrides: [model.joint=true], only_protocol: fair}
  - {name: fourier_ridge, label: Fourier ridge, only_protocol: fair}
  - {name: esn, label: Echo state network, only_protocol: fair}
  - {name: boosting, label: Boosted trees, only_protocol: fair}
  - {name: ets, label: ETS, only_protocol: fair}
  - {name: arima, label: ARIMA, only_protocol: fair}
  - {name: theta, label: Theta, only_protocol: fair}
# Medians over their seeds, from the results stored in the authors' repository.
published:
  mackey_glass_lead_1:
    dressed_qnn: {n_parameters: 49, mse: 1.232e-05, epochs_run: 1756.5, fit_seconds: 1167.4}
    reuploading_qnn: {n_parameters: 37, mse: 2.376e-05, epochs_run: 3675.5, fit_seconds: 865.0}
    reuploading_qnn_6: {n_parameters: 55, mse: 1.407e-05, epochs_run: 3546.5, fit_seconds: 1269.3}
    reuploading_qnn_long: {n_parameters: 181, mse: 1.342e-05, epochs_run: 1355.5, fit_seconds: 1301.9}
    qrnn: {n_parameters: 19, mse: 8.061e-05, epochs_run: 2283.5, fit_seconds: 1480.7}
    qrnn_reset: {n_parameters: 19, mse: 0.0011326, epochs_run: 1397, fit_seconds: 1749.0}
    qlstm: {n_parameters: 149, mse: 8.947e-05, epochs_run: 2506, fit_seconds: 7758.1}
    le_qlstm: {n_parameters: 365, mse: 5.84e-06, epochs_run: 1494.5, fit_seconds: 4644.2}
    lstm: {n_parameters: 361, mse: 6.592e-06, epochs_run: 1848, fit_seconds: 38.7}
    rnn: {n_parameters: 97, mse: 1.38e-05, epochs_run: 1471.5, fit_seconds: 30.3}
    mlp: {n_parameters: 369, mse: 1.406e-05, epochs_run: 1821.5, fit_seconds: 27.6}
  mackey_glass_lead_70:
    dressed_qnn: {n_parameters: 49, mse: 0.03176, epochs_run: 715, fit_seconds: 422.5}
    qrnn: {n_parameters: 19, mse: 0.03451, epochs_run: 1662.5, fit_seconds: 1018.1}
    qrnn_reset: {n_parameters: 19, mse: 0.05079, epochs_run: 573.5, fit_seconds: 704.3}
    qlstm: {n_parameters: 149, mse: 0.03548, epochs_run: 1670, fit_seconds: 5050.3}
    le_qlstm: {n_parameters: 365, mse: 0.03404, epochs_run: 963.5, fit_seconds: 3254.1}
    lstm: {n_parameters: 361, mse: 0.03334, epochs_run: 1025, fit_seconds: 19.8}
    rnn: {n_parameters: 97, mse: 0.03351, epochs_run: 1060, fit_seconds: 20.1}
    mlp: {n_parameters: 369, mse: 0.02678, epochs_run: 864.5, fit_seconds: 11.3}
  mackey_glass_lead_140:
    dressed_qnn: {n_parameters: 49, mse: 0.03857, epochs_run: 1181, fit_seconds: 683.9}
    qrnn: {n_parameters: 19, mse: 0.03862, epochs_run: 1411, fit_seconds: 863.9}
    qrnn_reset: {n_parameters: 19, mse: 0.05694, epochs_run: 478.5, fit_seconds: 638.1}
    qlstm: {n_parameters: 149, mse: 0.05335, epochs_run: 423.5, fit_seconds: 1223.7}
    le_qlstm: {n_parameters: 365, mse: 0.05216, epochs_run: 412, fit_seconds: 1106.6}
    lstm: {n_parameters: 361, mse: 0.03827, epochs_run: 911, fit_seconds: 17.2}
    rnn: {n_parameters: 97, mse: 0.03778, epochs_run: 722, fit_seconds: 13.7}
    mlp: {n_parameters: 369, mse: 0.03576, epochs_run: 774.5, fit_seconds: 10.3}
  henon_lead_1:
    qrnn_reset: {n_parameters: 22, mse: 0.0059538, epochs_run: 2290, fit_seconds: 1854.5}
    qlstm: {n_parameters: 154, mse: 0.0001166, epochs_run: 3124.5, fit_seconds: 9883.2}
  lorenz_lead_1:
    qrnn_reset: {n_parameters: 25, mse: 0.010965, epochs_run: 1437, fit_seconds: 1182.4}
published_ranges:
  mackey_glass_lead_1:
    dressed_qnn: {mse: [9.028e-06, 1.658e-05]}
    reuploading_qnn: {mse: [8.714e-06, 2.824e-05]}
    reuploading_qnn_6: {mse: [1.109e-05, 6.504e-05]}
    reuploading_qnn_long: {mse: [8.799e-06, 2.029e-05]}
    qrnn: {mse: [2.532e-05, 0.00026]}
    qrnn_reset: {mse: [0.0011316, 0.0011339]}
    qlstm: {mse: [6.925e-05, 0.0001817]}
    le_qlstm: {mse: [4.842e-06, 9.844e-06]}
    lstm: {mse: [5.462e-06, 1.327e-05]}
    rnn: {mse: [8.053e-06, 1.945e-05]}
    mlp: {mse: [1.003e-05, 1.848e-05]}
  mackey_glass_lead_70:
    dressed_qnn: {mse: [0.03079, 0.03778]}
    qrnn: {mse: [0.03322, 0.03704]}
    qrnn_reset: {mse: [0.05004, 0.05439]}
    qlstm: {mse: [0.03263, 0.0375]}
    le_qlstm: {mse: [0.03289, 0.03742]}
    lstm: {mse: [0.033, 0.03383]}
    rnn: {mse: [0.0327, 0.03555]}
    mlp: {mse: [0.02044, 0.03315]}
  mackey_glass_lead_140:
    dressed_qnn: {mse: [0.03537, 0.04077]}
    qrnn: {mse: [0.03614, 0.04228]}
    qrnn_reset: {mse: [0.05202, 0.06362]}
    qlstm: {mse: [0.04015, 0.0564]}
    le_qlstm: {mse: [0.05195, 0.05223]}
    lstm: {mse: [0.03453, 0.05812]}
    rnn: {mse: [0.03721, 0.03878]}
    mlp: {mse: [0.03424, 0.03853]}
  henon_lead_1:
    qrnn_reset: {mse: [0.0059487, 0.0059611]}
    qlstm: {mse: [6.658e-05, 0.0001344]}
  lorenz_lead_1:
    qrnn_reset: {mse: [0.010959, 0.011031]}
fair_overrides: [protocol.trials=4]
budgets:
  quick: {note: "100 epochs in place of the paper's stopping rule, and 2 seeds.", overrides: [trainer.epochs=100], seeds: 2}
figures:
  errors: {draw: qbench.report.comparison_figures.ranking, metric: mse, title: Test MSE in scaled units}
notes:
  - These are 30 fixed configurations at a look-back of 4, not the best of the paper's grid.
  - The published seconds are from the authors' machines and ours are from another, so their ratio is no measure of speed alone.
  - The paper has no persistence, least squares or NVAR. The 30 configurations have no classical network on Henon or Lorenz, so ours have no published figure there.
  - The Henon map is quadratic, so NVAR fits it exactly and its error is rounding.
