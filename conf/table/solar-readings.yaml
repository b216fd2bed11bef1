defaults: [solar, _self_]
title: Solar irradiance under other readings of the paper
metrics: [nrmse, r2, nmbe, mae]
rows:
  - {name: qft_krr, label: QFT kernel}
  - {name: rbf_krr, label: RBF}
  - {name: poly_krr, label: Polynomial}
  - {name: clear_sky_persistence, label: Clear-sky persistence}
readings:
  - {name: default, label: "The classical kernels get standardised windows, at gamma 1"}
  - {name: unit-windows, label: "They get unit-length windows, as the quantum kernel does", overrides: [model.unit_windows=true]}
  - {name: usual-gamma, label: "They get standardised windows, at gamma 1/32", overrides: [model.gamma=0.03125]}
  - name: stated-windows
    label: "The split gives the stated 1,950, 242 and 242 windows"
    overrides: [dataset.split.train=1982, dataset.split.test=274]
  - {name: no-offset, label: "The polynomial kernel has offset 0, not 1", overrides: [model.offset=0]}
  - {name: fifth-degree, label: "It has degree 5, not 3", overrides: [model.degree=5]}
figures: null
notes:
  - The default reading was itself inferred from the published figures, and none of the others replaces it.
  - The last two readings were added after the default polynomial kernel proved stronger than the published one.
