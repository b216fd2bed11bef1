defaults: [_one_step, _self_]
name: alphabet_revenue
loader: qbench.data.published.company
series: alphabet_revenue
