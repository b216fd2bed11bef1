title: Realized volatility under each alignment of HAR and HARX
paper: Quantum reservoirs (Li et al. 2025)
overrides: [dataset=volatility, evaluation=rolling, evaluation.origins=245]
metrics: [mse]
decimals: {mse: 6}
versus: qr2
rows:
  - {name: qr1, label: QR1, kind: quantum, closed_form: true}
  - {name: qr2, label: QR2, kind: quantum, closed_form: true}
  - {name: har, label: HAR, closed_form: true}
  - {name: harx, label: HARX, closed_form: true}
readings:
  - {name: aligned, label: Each forecast is scored against its own month}
  - {name: short-window, label: "The same, with the notebook's shorter window for HARX", overrides: [model.starts_later=277]}
  - {name: notebook, label: "HAR and HARX are scored a month late, as in the notebook", overrides: [model.is_late=true, model.starts_later=277]}
published:
  "":
    qr1: {mse: 0.105081}
    qr2: {mse: 0.103756}
    har: {mse: 0.147667}
    harx: {mse: 0.146568}
claims:
  - {text: "Our test: QR1 has a lower error than HAR and HARX.", model: qr1, against: [har, harx]}
  - {text: "Our test: QR2 has a lower error than HAR and HARX.", model: qr2, against: [har, harx]}
notes:
  - This table is a worked example, so its command needs --config-dir examples/volatility.
  - The published figures are outputs stored in the authors' notebooks, at commit d2e9b0aa of their repository. We could not compare them with the printed paper.
  - The reading called notebook follows the authors' code, and is not a guess. It repeats their figures, but it sets the reservoirs against forecasts that are a month older than theirs. The reservoirs are the same runs under every reading.
