defaults: [qr1, _self_]
name: qr2
coupling_arguments: {draw: 1}
virtual_nodes: 2 # the qubits are also read halfway through the last step, which makes 20 features
