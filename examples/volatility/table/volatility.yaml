title: Quantum reservoirs for realized volatility
paper: Quantum reservoirs (Li et al. 2025)
about: Two simulated quantum reservoirs of ten qubits forecast next month's realized volatility. The figures that we repeat are outputs in the authors' notebooks, where two classical models are scored a month late; we have not seen the printed paper.
overrides: [dataset=volatility, evaluation=rolling, evaluation.origins=245]
metrics:
  - mse
  - {name: their_qlike, label: Their QLIKE, function: volatility_metrics.their_qlike, higher_is_better: false}
decimals: {mse: 6, their_qlike: 6}
versus: qr2
rows:
  - {name: qr1, label: QR1, kind: quantum, closed_form: true, settings: [aligned]}
  - {name: qr2, label: QR2, kind: quantum, closed_form: true, settings: [aligned]}
  - {name: har, label: HAR, closed_form: true}
  - {name: harx, label: HARX, closed_form: true}
  - {name: ar1, label: AR(1), model: least_squares, closed_form: true, settings: [aligned]}
  - {name: ar3, label: AR(3), model: least_squares, closed_form: true, settings: [aligned], overrides: [dataset.lookback=3]}
  - {name: persistence, label: Persistence, kind: naive, settings: [aligned]}
settings:
  - {name: aligned, label: Aligned}
  # Only HAR and HARX run here, to repeat the notebook's figures. No model is judged against them.
  - {name: notebook, label: "A month late, as in the notebook", overrides: [model.is_late=true, model.starts_later=277]}
published:
  aligned:
    qr1: {mse: 0.105081, their_qlike: 1.442771}
    qr2: {mse: 0.103756, their_qlike: 1.400404}
    ar1: {mse: 0.130489}
    ar3: {mse: 0.117852}
  notebook:
    har: {mse: 0.147667}
    harx: {mse: 0.146568}
claims:
  - {text: "Our test: QR1 has a lower error than HAR and HARX.", model: qr1, against: [har, harx], settings: [aligned]}
  - {text: "Our test: QR2 has a lower error than HAR and HARX.", model: qr2, against: [har, harx], settings: [aligned]}
  - {text: "Our test: QR2 has a lower error than AR(1), AR(3) and persistence.", model: qr2, against: [ar1, ar3, persistence], settings: [aligned]}
  - {text: "Our test: QR2 is no worse than HARX, to within 10% of its RMSE.", model: qr2, against: [harx], rule: no_worse, settings: [aligned]}
figures:
  errors: {draw: qbench.report.comparison_figures.ranking, metric: mse, title: Mean squared error of log realized volatility}
notes:
  - This table is a worked example, so its command needs --config-dir examples/volatility.
  - The published figures are outputs stored in the authors' notebooks, at commit d2e9b0aa of their repository. We could not compare them with the printed paper. The claims are our own, and were written after we had seen these errors.
  - In that notebook, each HAR and HARX forecast is scored against the month after the one that it is for. Doing the same repeats both figures. The reservoirs are compared with the aligned forecasts.
  - Aligned, HARX is fitted to the same 571 months as the reservoirs. The notebook gives it a window that is 277 months shorter, and the table volatility-readings has that too.
  - The authors' file is scaled over the whole sample, so its columns carry some information about the test months. We use it as it is, under either protocol.
  - Their QLIKE is a sum over the test months, of a ratio of logarithms. It is not Patton's QLIKE, which is of variances.
  - Each reservoir is one draw of random couplings, the one that the authors use. The tests say nothing of other draws.
