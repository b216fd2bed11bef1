defaults: [_one_step, _self_]
name: rainfall_january
loader: qbench.data.published.rainfall
month: JAN
start: null
end: null
