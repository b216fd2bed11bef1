defaults: [_custom_circuit, _self_]
circuit: my_models.reuploading
n_qubits: 2
weight_shape: [4, 2, 3]
