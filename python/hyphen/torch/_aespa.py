"""The AESPA activation."""

import math

import torch
import torch.nn.functional as F
from torch import Tensor, nn

_EPSILON = 1e-5
_MOMENTUM = 0.1


class Aespa(nn.Module):
    """A quadratic for each channel, in place of BatchNorm and ReLU. Encrypted, it is one square.

    It normalises its input, normalises the square of that, and sums the two with learnt weights.
    These start as ReLU's Hermite coefficients. The channels are axis 1, of any number of axes.
    """

    mean: Tensor
    variance: Tensor
    square_mean: Tensor
    square_variance: Tensor

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.bias = nn.Parameter(torch.full((channels,), 1 / math.sqrt(2 * math.pi)))
        self.linear = nn.Parameter(torch.full((channels,), 1 / 2))
        self.square = nn.Parameter(torch.full((channels,), 1 / math.sqrt(4 * math.pi)))
        self.register_buffer("mean", torch.zeros(channels))
        self.register_buffer("variance", torch.ones(channels))
        self.register_buffer("square_mean", torch.ones(channels))
        self.register_buffer("square_variance", torch.full((channels,), 2.0))

    def forward(self, x: Tensor) -> Tensor:
        return self._with_squares(x)[0]

    def extra_repr(self) -> str:
        return str(len(self.bias))

    def _with_squares(self, x: Tensor, limit: float | None = None) -> tuple[Tensor, Tensor]:
        """The result, and the squared distance of each input from its mean, in deviations.

        In the result, no input counts as further than `limit`.
        """
        mode = (self.training, _MOMENTUM, _EPSILON)
        unit = F.batch_norm(x, self.mean, self.variance, None, None, *mode)
        squares = unit * unit
        mean, variance = self.square_mean, self.square_variance
        bounded = squares if limit is None else squares.clamp(max=limit**2)
        curve = F.batch_norm(bounded, mean, variance, self.square, self.bias, *mode)
        return curve + unit * self.linear.view(-1, *[1] * (x.dim() - 2)), squares

    @torch.no_grad()
    def _fit(self, inputs: Tensor, wanted: Tensor) -> None:
        """Becomes the least-squares fit of `wanted`, channel by channel."""
        x, y = (tensor.transpose(0, 1).flatten(1) for tensor in (inputs, wanted))
        unit = _standardize(x, self.mean, self.variance)
        curve = _standardize(unit * unit, self.square_mean, self.square_variance)
        bases = torch.stack([unit, curve], 1) / math.sqrt(x.shape[1])
        centred = (y - y.mean(1, keepdim=True)) / math.sqrt(x.shape[1])
        # The ridge keeps a constant channel solvable.
        gram = bases @ bases.mT + 1e-3 * torch.eye(2, device=x.device)
        weights = torch.linalg.solve(gram, bases @ centred[..., None])
        self.bias.copy_(y.mean(1))
        self.linear.copy_(weights[:, 0, 0])
        self.square.copy_(weights[:, 1, 0])


def _standardize(rows: Tensor, mean: Tensor, variance: Tensor) -> Tensor:
    """Also stores each row's statistics."""
    mean.copy_(rows.mean(1))
    variance.copy_(rows.var(1, correction=0))
    return (rows - mean[:, None]) * torch.rsqrt(variance[:, None] + _EPSILON)
