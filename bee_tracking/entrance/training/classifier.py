"""Train a network that answers one question about a close-up of an insect."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from bee_tracking.arrays import Array
from bee_tracking.networks.export import export_8_bit, from_bytes
from bee_tracking.networks.model_file import NOTICE_KEY, ModelKind
from bee_tracking.networks.training import Steps, convolution, fit

BATCH = 48
_RATE = 3e-3
_WIDTHS, _STRIDES = (3, 16, 32, 32, 48, 48), (2, 2, 1, 2, 1)
_DOUBT = 0.02  # Some labels are wrong, so the answers asked for are this much short of certain.
_CALIBRATION_BATCHES = 8


def train_classifier(
    draw: Callable[[], tuple[Array, Array]],
    kind: ModelKind,
    steps: int,
    notice: str,
    progress: Callable[[Steps], Steps],
) -> bytes:
    """The model file. `draw` gives a batch of close-ups, and 1 for each to which the answer is yes."""
    network = nn.Sequential(*map(convolution, _WIDTHS, _WIDTHS[1:], _STRIDES), nn.Conv2d(_WIDTHS[-1], 1, 1))

    def loss() -> Tensor:
        pictures, answers = draw()
        return yes_or_no_loss(network(from_bytes(pictures)).float().amax(dim=(1, 2, 3)), answers)

    fit(
        network,
        loss,
        steps,
        _RATE,
        progress,
        [weight for weight in network[1:-1].parameters() if weight.ndim > 1],
    )
    return export_8_bit(network, [draw()[0] for _ in range(_CALIBRATION_BATCHES)], kind, {NOTICE_KEY: notice})


def yes_or_no_loss(logits: Tensor, answers: Array) -> Tensor:
    wanted = _DOUBT + (1 - 2 * _DOUBT) * torch.from_numpy(answers)
    return nn.functional.binary_cross_entropy_with_logits(logits, wanted)
