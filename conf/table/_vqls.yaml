paper: VQLS (Kaushik et al. 2022)
versus: vqls
rows:
  - {name: vqls, label: VQLS}
  - {name: least_squares, label: Least squares}
  - {name: least_squares_refit, label: "Least squares, same refit"}
  - {name: persistence, label: Persistence}
budgets:
  quick: {note: "3 starts, and at most 100 evaluations of the cost.", overrides: [model.max_evaluations=100], seeds: 3}
