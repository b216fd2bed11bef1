name: hqnn
_target_: qbench.models.hqnn.HQNN
n_qubits: ${oc.select:dataset.presets.hqnn.n_qubits,3}
width: ${oc.select:dataset.presets.hqnn.width,4} # values passed between the two dressed circuits
depth: 1
entangler: ring # ring, chain or strong
entangle: true # false drops the CNOTs
frozen: false # true keeps the random initial angles
classical: false # true replaces the circuit with dense layers of about its size
revin: false
search:
  n_qubits: {low: 2, high: 4}
