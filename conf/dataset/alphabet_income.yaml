defaults: [_one_step, _self_]
name: alphabet_income
loader: qbench.data.published.company
series: alphabet_income
