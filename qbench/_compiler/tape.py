"""The format of a tape: the instructions and tables that the kernels execute. `assembler.py` makes one.

Each value has a slot: a vector with a lane for each window of a block. The weights come first, then what all windows
share, then the inputs and what follows from them.
"""

from typing import Any, NamedTuple

import numpy as np

# The sections of `Tape.code`, in the order in which they run.
SHARED = 0  # what depends on weights and constants alone
PER_BLOCK = 1
PER_BLOCK_BACK = 2  # the gradient of PER_BLOCK
SHARED_BACK = 3  # the gradient of SHARED

# The columns of a row of `Tape.programs`, which describes one `schedule.Program`.
ADDRESSES = 0  # where they start in `table`
N_PASSES = 1
SIZE = 2  # the number of amplitudes in a state
EIGENVALUES = 3  # where they start in `numbers`
N_OUTPUTS = 4
N_AMPLITUDES = 5  # how many are given for the initial state
NORMALISE = 6
MIXED = 7
STAGES = 8  # where they start in `table`


def initial_address(basis_state: Any, size: int) -> Any:
    """Say where a state of `size` amplitudes holds one before any flip, given a basis state or an array of them.

    A gate mixes amplitudes that are a power of two apart. Held in order, they would compete for one set of the
    first-level cache. A state that outgrows the second level stays in order, which lets the CPU read ahead.
    """
    return basis_state ^ ((basis_state >> 5) & (31 if size <= 2**11 else 0))


class Tape(NamedTuple):
    """Holds a compiled graph as arrays that a kernel can read.

    An instruction is (operation, result, a, b, c), where a, b and c are slots, with three exceptions.

    DOT adds the slots `table[a:b]` and the products of the pairs in `table[b:c]`.

    HALVES has the angles `table[a:a + b]`.

    CIRCUIT runs program `b` in the vectors from `c` on of the states:
    its results, its inverse norm, its state and its checkpoints. From `table[a]` on are two entries a pass, and then
    the amplitudes' slots. The two are gates' slots, or for a channel ~(its matrix in `numbers`) and its checkpoint.
    """

    code: np.ndarray  # [instruction, 5]
    sections: np.ndarray  # where each of the four sections starts, and the last one ends
    table: np.ndarray  # the whole numbers that do not fit in an instruction
    numbers: np.ndarray  # the constants, then eigenvalues and channels
    programs: np.ndarray
    outputs: np.ndarray  # their slots
    n_weights: int
    n_constants: int
    first_input: int  # its slot
    n_slots: int
    n_states: int  # the vectors that all circuits together need
    largest_state: int  # in vectors
