# The reference runs: a name, and the overrides of a small run. runs.json holds the numbers that each gives.
# Every model with a config runs under both protocols, with `every_model` and its line under `smaller`.
every_model: dataset=file dataset.path=tests/cases/seasonal.csv dataset.lookback=4 trainer.epochs=4
fair: protocol=fair protocol.trials=3
smaller:
  arima: dataset.season=1
  autoformer: &transformer dataset.lookback=16 model.options.hidden_size=16 trainer.epochs=2 trainer.steps_per_epoch=2
  chronos: model.checkpoint=amazon/chronos-bolt-tiny
  clear_sky_persistence: >-
    dataset.path=tests/reference/sky.csv dataset.target=ghi dataset.inputs=[ghi,clear_ghi,next_clear_ghi]
    dataset.scaler.kind=none
  dressed_qnn: model.n_qubits=2 model.depth=1
  fedformer: *transformer
  # Distilling puts a bias before a batch norm. Its gradient is only rounding, which Adam turns into whole steps.
  informer: >-
    dataset.lookback=16 model.options.hidden_size=16 trainer.epochs=2 trainer.steps_per_epoch=2
    +model.options.distil=false
  le_qlstm: model.depth=1 dataset.lookback=2
  patchtst: *transformer
  qlstm: model.depth=1 dataset.lookback=2
  qrnn: model.n_qubits=2 model.hidden_qubits=1 dataset.lookback=2
  quantum_kernel: model.ridge_min=1e-3
  quantum_reservoir: model.ridge=[1e-4,1e-2] # a smaller ridge would magnify rounding
  qultsf: model.n_qubits=3
  recursive_qnn: model.steps=2 dataset.horizon=4
  reuploading_qnn: model.n_qubits=2 dataset.lookback=2
  vqls: model.max_evaluations=1 # the fewest; rounding soon sends COBYLA down another path

# What those runs do not reach. With `first_epochs`, a run stops there and then resumes from its checkpoint.
# `without` names quantities that rounding alone changes, and which are not recorded.
others:
  early-stopping: {overrides: model=mlp dataset=file dataset.path=tests/cases/seasonal.csv trainer.learning_rate=0.05 trainer.patience=2}
  plateau: {overrides: model=mlp dataset=file dataset.path=tests/cases/seasonal.csv trainer.patience=null trainer.plateau=3 trainer.learning_rate=0.03}
  resume-compiled: {overrides: model=qnn dataset=mackey_glass trainer.epochs=4 trainer.checkpoint_seconds=0, first_epochs: 2}
  resume-torch: {overrides: model=hqnn dataset=mackey_glass trainer.epochs=3 trainer.batch_size=64 trainer.compile=false trainer.checkpoint_seconds=0, first_epochs: 1}
  sgd-momentum: {overrides: model=qnn dataset=lorenz trainer.epochs=2 trainer.momentum=0.5}
  pinball: {overrides: model=mlp dataset=file dataset.path=tests/cases/seasonal.csv trainer.epochs=4 trainer.criterion=pinball trainer.quantile=0.8 protocol=fair protocol.trials=2}
  huber: {overrides: model=mlp dataset=file dataset.path=tests/cases/seasonal.csv trainer.epochs=4 trainer.criterion=huber trainer.huber_threshold=0.1}
  joint-kernel: {overrides: model=rbf_krr dataset=lorenz dataset.lookback=4 dataset.target=x dataset.split.test=800 model.joint=true}
  default-qubit: {overrides: model=qnn dataset=mackey_glass model.depth=1 backend=default.qubit trainer.epochs=1 trainer.batch_size=128}
  lightning-qubit: {overrides: model=qnn dataset=file dataset.path=tests/cases/seasonal.csv dataset.lookback=2 model.depth=1 backend=lightning.qubit trainer.epochs=1 trainer.steps_per_epoch=2}
  decay-qultsf: {overrides: model=qultsf dataset=lorenz trainer=ltsf dataset.lookback=32 dataset.horizon=8 dataset.split.validation=100 dataset.scaler.kind=standard dataset.units=scaled trainer.epochs=6 trainer.steps_per_epoch=8, first_epochs: 3}
  decay-linear: {overrides: model=linear dataset=lorenz trainer=ltsf dataset.lookback=32 dataset.horizon=8 dataset.split.validation=100 trainer.epochs=6}
  decay-nlinear: {overrides: model=nlinear dataset=lorenz trainer=ltsf dataset.lookback=32 dataset.horizon=8 dataset.split.validation=100 trainer.epochs=6}
  decay-dlinear: {overrides: model=dlinear dataset=lorenz trainer=ltsf dataset.lookback=32 dataset.horizon=8 dataset.split.validation=100 trainer.epochs=6}
  frozen-circuit: {overrides: model=hqnn dataset=mackey_glass model.frozen=true trainer.epochs=2}
  classical-circuit: {overrides: model=hqnn dataset=mackey_glass model.classical=true model.revin=true trainer.epochs=2}
  rolling: {overrides: model=least_squares dataset=mackey_glass evaluation=rolling evaluation.origins=12 evaluation.step=3 evaluation.history=200}
  transform: {overrides: model=least_squares dataset=file dataset.path=tests/cases/panel_same_dates.csv dataset.lookback=4 dataset.horizon=3 dataset.transform=diff}
  known-inputs: {overrides: "model=least_squares dataset=file dataset.path=tests/cases/promotions.csv dataset.known=[promotion] dataset.horizon=2"}
  rolling-history-model: {overrides: model=theta dataset=file dataset.path=tests/cases/seasonal.csv dataset.horizon=3 evaluation=rolling evaluation.origins=3}
  many-series: {overrides: model=mlp dataset=file dataset.path=tests/cases/panel_other_dates.csv dataset.horizon=3 trainer.epochs=3 protocol=fair protocol.trials=2}
  many-series-history-model: {overrides: model=ets dataset=file dataset.path=tests/cases/panel_same_dates.csv dataset.horizon=3}
  several-kernels: {overrides: model=qft_krr dataset=lorenz dataset.lookback=4 dataset.target=x dataset.split.test=800 model.calls=2}
  projected-kernel: {overrides: model=quantum_kernel model.kind=projected model.ridge_min=1e-3 dataset=lorenz dataset.lookback=2 dataset.split.test=800}
  carried-reservoir: {overrides: model=quantum_reservoir model.carry=true model.ridge=1e-3 dataset=file dataset.path=tests/cases/panel_same_dates.csv dataset.horizon=3}
  vqls-circuits: {overrides: model=vqls dataset=file dataset.path=tests/cases/seasonal.csv dataset.lookback=2 model.estimator=circuits model.readout=hadamard model.max_evaluations=1}
  vqls-converged: {overrides: model=vqls dataset=file dataset.path=tests/cases/seasonal.csv dataset.lookback=2, without: [curve cost, final_cost]}
  own-module: {overrides: model=my_gru dataset=mackey_glass trainer.epochs=2 trainer.batch_size=32}
  own-circuit: {overrides: model=my_circuit dataset=mackey_glass trainer.epochs=2 trainer.batch_size=32}

# The largest difference that passes, as a share of a quantity's size, by the first word of a case's name. Beside each
# is the largest that was measured between an AVX2 CPU and generic code in Numba, torch, NumPy and OpenBLAS.
tolerances:
  usual: 1.0e-5 # 3e-7
  vqls: 5.0e-5 # 5e-6, since COBYLA stops at a step of 1e-6
  autoformer: 1.0e-3 # the Transformers compute in float32: 1e-4
  fedformer: 1.0e-3
  patchtst: 1.0e-3
  informer: 1.0e-3
