defaults: [_one_step, _self_]
name: gigamedia_revenue
loader: qbench.data.published.company
series: gigamedia_revenue
