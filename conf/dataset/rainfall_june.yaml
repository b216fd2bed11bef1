defaults: [_one_step, _self_]
name: rainfall_june
loader: qbench.data.published.rainfall
month: JUN
start: null
end: null
