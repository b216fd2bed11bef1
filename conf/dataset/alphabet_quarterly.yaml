defaults: [_one_step, _self_]
name: alphabet_quarterly
loader: qbench.data.published.company
series: alphabet_quarterly
