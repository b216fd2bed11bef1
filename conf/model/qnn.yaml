name: qnn
_target_: qbench.models.qnn.QNN
depth: ${oc.select:dataset.presets.qnn.depth,4}
encoding: ${oc.select:dataset.presets.qnn.encoding,linear} # linear, arc or arc_reversed
readout: ${oc.select:dataset.presets.qnn.readout,z} # the Pauli measured for each output, in turn
entangler: ring # ring, chain or strong
entangle: true # false drops the CNOTs
frozen: false # true keeps the random initial angles
classical: false # true replaces the circuit with dense layers of about its size
revin: false
search:
  depth: {low: 1, high: 10}
