defaults: [_kernel_ridge, _self_]
name: quantum_kernel
_target_: qbench.models.quantum_kernel.QuantumKernelRidge
circuit: null # the dotted path of your feature_map(inputs); null is an IQP map with a qubit for each value of a window
kind: fidelity # or projected, which compares each qubit's own state
bandwidth: 1.0 # multiplies the scaled window before the map gets it
gamma: 1.0 # of the projected kernel
repeats: 2 # of the IQP map
n_qubits: null # by default, the wires that the map uses
ignore_run_seed: true # with one kernel there are no weights to search for
while_tuning: null
search:
  bandwidth: {low: 0.01, high: 3.0, log: true}
