"""Every way of calling PennyLane from a module, after `accelerate`, against the same module on plain PennyLane."""

import pytest
import torch

import qbench
from qbench.system.seeding import seeded
from tests.helpers import direct_styles
from tests.helpers.circuit_cases import case_file

styles = case_file("styles")
HANDED_BACK = "for second derivatives"
WARNINGS = {
    "AnglesReadWithItem": "reads a value in Python",
    "LayerWithShots": "shots",
    "LayerUnderAutocast": "float32 or float64",
    "OwnGateByParameterShift": "NumpyTurn",
    "OwnMathGateByParameterShift": "MathTurn",
    "FirstAxisIndexedInBatch": "other results than PennyLane",
    **dict.fromkeys(("DirectQNodeSecondDerivative", "LayerSecondDerivative", "LayerVectorisedJacobian"), HANDED_BACK),
    **dict.fromkeys(("LayerUnderVmap", "LayerUnderJacfwd"), HANDED_BACK),
}


def assert_warns_once_or_is_compiled(model, words, caplog):
    assert [str(words) in message for message in caplog.messages] == ([True] if words else [])
    reports = qbench.explain(model)
    assert [f"{report.name} {reason}" for report in reports for reason in report.reasons] == caplog.messages
    is_fast = words in (None, WARNINGS["FirstAxisIndexedInBatch"])
    assert ({report.status for report in reports} == {"compiled"}) == is_fast


@pytest.mark.parametrize("kind", styles.STYLES, ids=lambda kind: kind.__name__)
def test_a_style_gives_pennylanes_outputs_and_gradients_and_warns_only_if_it_is_slower(kind, caplog):
    with seeded(0):
        plain = kind()
    with seeded(0):
        fast = kind()
    if kind is styles.FirstAxisIndexedInBatch:
        plain.forward = lambda batch: torch.stack([plain.q(row) for row in batch])
    expected = styles.step(plain)
    qbench.accelerate(fast)
    # The two devices have the same seed, but are not asked for their shots in the same order.
    tolerance = 0.5 if kind is styles.LayerWithShots else 1e-5
    for _ in range(2):
        torch.testing.assert_close(styles.step(fast), expected, atol=tolerance, rtol=1e-5)
    assert_warns_once_or_is_compiled(fast, WARNINGS.get(kind.__name__), caplog)


def train(kind, prepare):
    """Return the outputs and gradients of some steps, between which the inputs and the weights change."""
    found = []
    with seeded(0):
        model = prepare(kind())
        for step in range(3):
            inputs = model.example(step).requires_grad_()
            model.zero_grad()
            outputs = model(inputs)
            (outputs * torch.arange(1, 1 + outputs.numel()).reshape(outputs.shape)).mean().backward()
            found.append([outputs, inputs.grad, *(weight.grad for weight in model.parameters())])
            for weight in model.parameters():
                weight.data += 0.3
    return model, found


@pytest.mark.parametrize("kind", [*direct_styles.COMPILED, *direct_styles.SLOWER], ids=lambda kind: kind.__name__)
def test_a_module_that_calls_qnodes_directly_trains_as_on_pennylane(kind, caplog):
    fast, found = train(kind, qbench.accelerate)
    torch.testing.assert_close(found, train(kind, lambda model: model)[1], atol=1e-5, rtol=1e-5)
    assert_warns_once_or_is_compiled(fast, direct_styles.SLOWER.get(kind), caplog)
