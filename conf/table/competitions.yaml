title: M3 quarterly and Tourism monthly
paper: fev's baselines (autogluon/fev)
about: This is no quantum paper. It checks our classical models against published scores on two forecasting competitions, and ranks quantum models beside them.
seeds: 3
ranked: true
tolerance: 0.05
decimals: {mase: 7} # of seasonal naive, the one closed form
metrics: [mase]
versus: seasonal_naive
overrides: [trainer.epochs=20, trainer.batch_size=32, model.revin=true, model.sees_level=false]
rows:
  - {name: seasonal_naive, label: Seasonal naive, kind: naive, closed_form: true}
  - {name: persistence, label: Persistence, kind: naive}
  - {name: ets, label: ETS}
  - {name: theta, label: Theta}
  - {name: arima, label: ARIMA}
  - {name: boosting, label: Boosted trees}
  - {name: least_squares_individual, label: Least squares}
  - {name: mlp, label: MLP}
  - {name: chronos, label: "Chronos-Bolt tiny, pretrained", overrides: [model.checkpoint=amazon/chronos-bolt-tiny]}
  - {name: qnn, label: QNN, kind: quantum, model: recursive_qnn, overrides: [model.steps=12]}
  - {name: qultsf, label: QuLTSF, kind: quantum}
settings:
  - {name: m3-quarterly, label: M3 quarterly, overrides: [dataset=m3, dataset.frequency=quarterly]}
  - name: tourism-monthly
    label: Tourism monthly
    overrides: [dataset=tourism, dataset.frequency=monthly,
      model.options.max_p=2, model.options.max_q=2, model.options.max_P=1, model.options.max_Q=1]
budgets:
  quick: {note: "every 20th series, 2 epochs and one seed.", overrides: [dataset.every=20, trainer.epochs=2], seeds: 1}
published:
  m3-quarterly:
    seasonal_naive: {mase: 1.4253438}
    ets: {mase: 1.1436}
    theta: {mase: 1.1186}
    arima: {mase: 1.1917}
    chronos: {mase: 1.3648}
  tourism-monthly:
    seasonal_naive: {mase: 1.6309400}
    ets: {mase: 1.5310}
    theta: {mase: 1.6655}
    arima: {mase: 1.4829}
    chronos: {mase: 1.7891}
figures:
  ranking: {draw: qbench.report.comparison_figures.ranking, metric: mase, title: Mean MASE over the series}
notes:
  - Every series is forecast once, over the competition's horizon of 8 quarters or 24 months. MASE is the mean over the series. Tests are over series, on squared errors.
  - On Tourism, ARIMA's search is capped at p, q ≤ 2 and P, Q ≤ 1, where the library allows 5 and 2, and ranks its candidates by the approximate likelihood.
  - The networks are capped at 20 epochs of 200 batches of 32 windows, from 3 seeds, with no tuning and no validation part. They standardise each window (model.revin), and the trees see only changes, since most series trend.
  - The QNN needs a qubit for each output. On Tourism it has 12, reads the last 12 months, and is applied twice. The other window models read 24 months.
