defaults: [_one_step, _self_]
name: nifty
loader: qbench.data.published.nifty
experiment: nifty
start: '2021-05-03'
end: '2021-05-28'
