defaults: [_one_step, _self_]
name: gigamedia_income
loader: qbench.data.published.company
series: gigamedia_income
