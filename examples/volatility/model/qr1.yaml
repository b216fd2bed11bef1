# Ten qubits: seven take the inputs in their order, and three are memory.
defaults: [quantum_reservoir, _self_]
name: qr1
memory_qubits: 3
input_scale: 1.0 # an input x becomes RY(pi x)
input_offset: 0.0
couplings: volatility_data.couplings
coupling_arguments: {draw: 0}
coupling_scale: 1.0
field: 1.0
time: 1.0
carry: false # the memory starts again in each window
virtual_nodes: 1
correlations: false # Z is read on each qubit, which makes 10 features
ridge: 1e-8
intercept: false
ignore_run_seed: true # the couplings are given, so nothing is random
search: null
