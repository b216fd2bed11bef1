defaults: [_one_step, _self_]
name: elecequip
loader: qbench.data.published.elecequip
start: null
end: null
