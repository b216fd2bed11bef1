title: The QFT kernel on a simulated device
paper: QFT kernel (Mechiche-Alami et al.)
metrics: [rmse, nrmse]
overrides: [dataset=bsrn, dataset.station=BON, model.max_train_windows=400]
budgets:
  quick: {note: "5 calls of Bayesian optimisation, and no simulated device.", overrides: [model.calls=5]}
rows:
  - {name: qft_krr, label: QFT kernel}
  - {name: persistence, label: Persistence}
hardware:
  - {model: qft_krr, repeats: 3}
notes:
  - Station BON, with the latest 400 training windows so that every density matrix can be simulated exactly.
  - That is a weaker model than the table's, and worse than persistence. So this cannot show whether the table's accuracy survives on a device.
  - A forecast needs a circuit for each training window and feature, which is 11,952 with all 1,992 windows.
