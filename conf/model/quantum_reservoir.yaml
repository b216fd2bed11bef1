# A quantum reservoir with a ridge readout: see docs/quantum-reservoir.md.
defaults: [_ridge_readout, _self_]
name: quantum_reservoir
_target_: qbench.models.quantum_reservoir.QuantumReservoir
input_qubits: null # by default, one for each channel; with more, the channels repeat
memory_qubits: 3
per_channel: null # true gives each channel a copy of the reservoir; null does so for more than 4 channels
virtual_nodes: 4 # the moments of the last row's evolution at which the qubits are read
correlations: true # read ZZ on each pair, beside Z on each qubit
input_scale: null # of RY(pi * (input_offset + input_scale * x)); null is 0.25, or less if the inputs are larger than 1
input_offset: 0.25 # at 0, the Hamiltonian cannot tell a window from its negative
couplings: null # a matrix, or the dotted path of a function that returns one; null draws it from the seed
coupling_arguments: null # that function's keywords
coupling_scale: 1.0
field: 0.5
time: 4.0 # of the evolution after each row
circuit: null # the dotted path of a PennyLane function, in place of the Hamiltonian
carry: false # true carries the state along the series; false resets it for each window
washout: null # with carry, the first rows that are not fitted to; null is a tenth, and at most 100
scaler: ${dataset.scaler.kind} # with carry, the model scales each series itself
max_simulation_gb: 4.0 # refuse a reservoir whose simulation needs more memory
search:
  input_scale: {low: 0.02, high: 1.0, log: true}
  time: {low: 0.5, high: 16.0, log: true}
  field: {low: 0.1, high: 2.0, log: true}
