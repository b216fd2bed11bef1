title: Lorenz under other readings of the paper
paper: QNN/HQNN (Rivera-Ruiz et al. 2022)
seeds: 5
metrics: [rmse_x, rmse_y, rmse_z]
overrides: [dataset=lorenz]
rows:
  - {name: qnn, label: QNN}
  - {name: qnn_reversed, label: "QNN, RZ before RY", model: qnn, overrides: [model.encoding=arc_reversed]}
  - {name: qnn_chain, label: "QNN, CNOT chain", model: qnn, overrides: [model.entangler=chain]}
  - name: qnn_reversed_chain
    label: QNN, both
    model: qnn
    overrides: [model.encoding=arc_reversed, model.entangler=chain]
  - {name: hqnn, label: HQNN}
  - {name: mlp, label: MLP}
  - {name: lstm, label: LSTM}
  - {name: persistence, label: Persistence}
settings:
  - {name: reading=default}
  - {name: reading=mean-loss, overrides: [trainer.loss=mean]}
  - {name: reading=adam, overrides: [trainer.optimiser=adam]}
  - {name: reading=step-0.005, overrides: [dataset.step=0.005]}
  - {name: reading=step-0.02, overrides: [dataset.step=0.02]}
budgets:
  quick: {note: "10 epochs and 3 seeds.", overrides: [trainer.epochs=10], seeds: 3}
notes:
  - The default reading was fixed before these were run, and none of them replaces it.
