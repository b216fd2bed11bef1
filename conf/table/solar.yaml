defaults: [_solar, _self_]
title: Hourly solar irradiance, one hour ahead (Figures 7 to 13)
rows:
  - {name: qft_krr, label: QFT kernel}
  - {name: rbf_krr, label: RBF}
  - {name: poly_krr, label: Polynomial}
  - {name: rbf_krr_usual, label: "RBF, gamma 1/32", model: rbf_krr, overrides: [model.gamma=0.03125], only_protocol: paper}
  - name: poly_krr_usual
    label: Polynomial, gamma 1/32
    model: poly_krr
    overrides: [model.gamma=0.03125]
    only_protocol: paper
  - {name: linear_ridge, label: Linear ridge}
  - {name: persistence, label: Persistence}
  - {name: clear_sky_persistence, label: Clear-sky persistence}
published:
  class=A: {qft_krr: {nrmse: 28, r2: 0.72}}
  class=B: {qft_krr: {nrmse: 17, r2: 0.87}}
  class=C: {qft_krr: {nrmse: 31, r2: 0.75}}
  class=D: {qft_krr: {nrmse: 36, r2: 0.76}}
  class=E: {qft_krr: {nrmse: 27, r2: 0.75}}
figures:
  figure7-nrmse:
    draw: qbench.report.comparison_figures.boxes
    title: "Figure 7: nRMSE (%) by climate class"
    metrics: [nrmse]
    models: &kernels [qft_krr, rbf_krr, poly_krr, rbf_krr_usual, poly_krr_usual]
  figure8-r2:
    draw: qbench.report.comparison_figures.boxes
    title: "Figure 8: R2 by climate class"
    metrics: [r2]
    models: *kernels
  figure9-nmbe:
    draw: qbench.report.comparison_figures.boxes
    title: "Figure 9: nMBE (%) by climate class"
    metrics: [nmbe]
    models: *kernels
  figure10-nrmse: {draw: qbench.report.comparison_figures.heatmap, metric: nrmse, title: "Figure 10: nRMSE (%) by station"}
  figure11-r2: {draw: qbench.report.comparison_figures.heatmap, metric: r2, title: "Figure 11: R2 by station"}
  figure12-nmbe: {draw: qbench.report.comparison_figures.heatmap, metric: nmbe, title: "Figure 12: nMBE (%) by station"}
  figure13-mae-ermax:
    draw: qbench.report.comparison_figures.boxes
    title: "Figure 13: MAE (W/m2) and ERMAX by climate class"
    metrics: [mae, ermax]
    models: *kernels
claims:
  - text: Across stations, the QFT kernel has a lower nRMSE than the RBF and polynomial kernels (gamma 1 under the paper protocol).
    model: qft_krr
    against: [rbf_krr, poly_krr]
    rule: lower_across_settings
    metrics: [nrmse]
  - text: The QFT kernel has the lowest nRMSE of the three at every station (gamma 1 under the paper protocol).
    model: qft_krr
    against: [rbf_krr, poly_krr]
    rule: lower_everywhere
    metrics: [nrmse]
  - text: Across stations, the QFT kernel is less biased than the RBF and polynomial kernels (gamma 1 under the paper protocol).
    model: qft_krr
    against: [rbf_krr, poly_krr]
    rule: lower_across_settings
    metrics: [nmbe]
notes:
  - RBF and Polynomial use gamma = 1 under the paper protocol, and a tuned gamma under the fair one.
  - A class row is the median, and the 10th and 90th percentiles, over that class's stations.
