defaults: [_one_step, _self_]
name: ibm
loader: qbench.data.published.ibm
start: null
end: null
