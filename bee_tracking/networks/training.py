"""Fit a PyTorch network on a CPU."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence

import torch
from torch import Tensor, nn

from bee_tracking.arrays import Array
from bee_tracking.errors import InputError

_WARM_UP = 0.02  # Of the steps. Adam's first estimates of the gradients' sizes are poor.
_WEIGHT_DECAY = 0.03
_LARGEST_GRADIENT = 5.0

Steps = Iterable[int]


def convolution(inputs: int, outputs: int, stride: int = 1, size: int = 3) -> nn.Sequential:
    """A padded convolution with batch normalisation and ReLU, which export folds into one operation."""
    layer = nn.Conv2d(inputs, outputs, size, stride, size // 2, bias=False)
    return nn.Sequential(layer, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def load_weights(network: nn.Module, weights: Mapping[str, Array]) -> None:
    try:
        network.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
    except RuntimeError as error:
        raise InputError("the model to start from has other layers than this release trains") from error


def fit(
    network: nn.Module,
    next_loss: Callable[[], Tensor],
    steps: int,
    rate: float,
    progress: Callable[[Steps], Steps] = iter,
    orthogonal: Sequence[Tensor] = (),
) -> None:
    """Take `steps` of AdamW (Loshchilov and Hutter 2019), with a rate that falls from `rate` along a cosine.

    `next_loss` runs the network on a new batch. It does so in bfloat16 where the processor has that, which
    is about twice as fast. The kernels in `orthogonal` take the steps of `Muon` instead.
    """
    rest = [weight for weight in network.parameters() if not any(weight is other for other in orthogonal)]
    groups = [
        {"params": [weight for weight in rest if weight.ndim > 1], "weight_decay": _WEIGHT_DECAY},
        {"params": [weight for weight in rest if weight.ndim <= 1], "weight_decay": 0.0},
    ]
    optimiser, muon = torch.optim.AdamW(groups, rate, betas=(0.9, 0.99)), Muon(orthogonal)
    is_fast = _has_bfloat16()
    for step in progress(range(steps)):
        done = (step + 1) / (steps + 1)
        now = rate * min(done / _WARM_UP, 1) * (1 + math.cos(math.pi * done)) / 2
        for group in optimiser.param_groups:
            group["lr"] = now
        with torch.autocast("cpu", torch.bfloat16, enabled=is_fast):
            loss = next_loss()
        network.zero_grad()
        torch.autograd.backward(loss)
        nn.utils.clip_grad_norm_(network.parameters(), _LARGEST_GRADIENT)
        optimiser.step()
        with torch.autocast("cpu", torch.bfloat16, enabled=is_fast):
            muon.step(now)
    network.eval()


class Muon:
    """Momentum, made orthogonal by Newton-Schulz iteration (Jordan et al. 2024), for inner kernels.

    Every direction of a kernel then learns equally fast. The steps are scaled to be as large as Adam's.
    PyTorch's own takes only matrices, not convolutions.
    """

    _MOMENTUM, _ADAM_SIZE = 0.95, 0.2
    _POLYNOMIAL, _ITERATIONS = (3.4445, -4.7750, 2.0315), 5

    def __init__(self, kernels: Sequence[Tensor]) -> None:
        self._kernels = [(kernel, torch.zeros_like(kernel)) for kernel in kernels]

    @torch.no_grad()
    def step(self, rate: float) -> None:
        a, b, c = self._POLYNOMIAL
        for kernel, momentum in self._kernels:
            if kernel.grad is None:
                continue
            momentum.lerp_(kernel.grad, 1 - self._MOMENTUM)
            step = kernel.grad.lerp(momentum, self._MOMENTUM).flatten(1)
            step = step / (step.norm() + 1e-7)
            for _ in range(self._ITERATIONS):
                gram = step @ step.T
                step = torch.addmm(step, b * gram + c * gram @ gram, step, beta=a)
            kernel.mul_(1 - rate * _WEIGHT_DECAY)
            kernel.sub_(step.view(kernel.shape), alpha=rate * self._ADAM_SIZE * math.sqrt(max(step.shape)))


def _has_bfloat16() -> bool:
    """PyTorch has no public way to ask; where its private one is gone, training is merely slower."""
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())
