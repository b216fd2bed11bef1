name: reuploading_qnn
_target_: qbench.models.reuploading_qnn.ReuploadingQNN
n_qubits: 4
# The gates of one time step, as tokens joined by underscores:
#   X, Y, Z             a trained rotation on each wire
#   CX, CY, CZ          a ring of trained controlled rotations
#   E<channel><axis>    wire j turns by pi x 3^(j - n_qubits); the channel is X, Y or Z, or a number from 1
# A channel that no token names is not read. null is Y_E<channel>Z_CX for each channel in turn.
block: ${oc.select:dataset.presets.reuploading_qnn.block,null}
revin: false
search:
  n_qubits: {low: 2, high: 6}
