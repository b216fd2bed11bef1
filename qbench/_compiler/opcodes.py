"""The operations of a graph's nodes and of a tape's instructions."""

from enum import IntEnum


class Op(IntEnum):
    """Names each operation. The kernels tell the groups apart by comparing numbers, so the order matters."""

    # Elementwise, on a whole vector at once. The numbers from 0 on are released, so new operations count down.
    WITH_SLOPE = -10  # the first operand, whose derivative by the second operand is the third
    EXPM1 = -9
    ROUND = -8  # to the nearest whole number, and a tie to the even one
    FMOD = -7
    LOG1P = -6
    LOG2 = -5
    LOG10 = -4
    TAN = -3
    SINH = -2
    COSH = -1
    ADD = 0
    SUB = 1
    MUL = 2
    DIV = 3
    WHERE = 4
    SINGLE = 5  # rounds to float32
    SQRT = 6
    EXP = 7
    TANH = 8
    SIGMOID = 9
    SIN = 10
    COS = 11
    ASIN = 12
    ACOS = 13
    ATAN = 14
    MAX = 15
    RELU = 16
    LESS = 17
    EQUAL = 18
    FLOOR = 19
    DETACH = 20

    HALF = 21  # the cosine and the sine of half an angle

    # Elementwise, a lane at a time through the C library.
    LOG = 22
    ERF = 23
    POWER = 24
    ATAN2 = 25

    DOT = 26  # the sum of the products of pairs of operands
    HALVES = 27  # several HALFs as one instruction
    IDENTITY = 28  # the gate that does nothing
    CIRCUIT = 29

    # A gate followed by a rotation. The operands are the gate, the angle and the angle's HALF.
    ROTATE_X = 30
    ROTATE_Y = 31
    ROTATE_Z = 32

    # Nodes that need no instruction.
    LEAF = 40
    CONSTANT = 41
    PICK = 42  # one result of a circuit
    OPAQUE = 43  # one result of a torch operation that has no rule
    NEEDS_FLOAT64 = 44  # its operand, which a float32 tape would not compute as torch does


def _from_to(first: Op, last: Op) -> frozenset[Op]:
    return frozenset(operation for operation in Op if first <= operation <= last)


BY_VECTOR = _from_to(Op.WITH_SLOPE, Op.DETACH)
BY_LANE = _from_to(Op.LOG, Op.ATAN2)
ROTATIONS = (Op.ROTATE_X, Op.ROTATE_Y, Op.ROTATE_Z)  # indexed by axis
# The rules that use these give them their gradients, through WITH_SLOPE.
VALUE_ONLY = _from_to(Op.EXPM1, Op.COSH) | {Op.POWER, Op.ATAN2}
NO_GRADIENT = VALUE_ONLY | {Op.LESS, Op.EQUAL, Op.FLOOR, Op.DETACH, Op.HALF}
NO_OPERANDS = frozenset({Op.LEAF, Op.CONSTANT})
NO_INSTRUCTION = NO_OPERANDS | {Op.PICK, Op.OPAQUE, Op.NEEDS_FLOAT64}


def _check_order() -> None:
    """Assert what the comparisons in `kernels.run_section` and `kernels.undo_section` rely on."""
    instructions = [operation for operation in sorted(Op) if operation not in NO_INSTRUCTION]
    before_half = {operation for operation in instructions if operation < Op.HALF}
    before_dot = {operation for operation in instructions if operation < Op.DOT}
    axes = {operation: operation - Op.ROTATE_X for operation in instructions if operation >= Op.ROTATE_X}
    assert before_half == BY_VECTOR, "Only the operations on whole vectors may come before HALF."
    assert before_dot == BY_VECTOR | BY_LANE | {Op.HALF}, "Only HALF and elementwise operations may come before DOT."
    assert axes == {Op.ROTATE_X: 0, Op.ROTATE_Y: 1, Op.ROTATE_Z: 2}, "The rotations must come last, as X, Y, Z."


_check_order()
