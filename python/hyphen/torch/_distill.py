"""Trains a model's AESPA copy to give the model's answers."""

import logging
import math
from collections.abc import Iterator, Sequence
from typing import Protocol

import torch
import torch.nn.functional as F
from torch import Tensor, fx, nn

from .._errors import HyphenError
from ._aespa import Aespa
from ._swap import Handover, finish_handovers, handovers, module_of, start_handovers, trace

_log = logging.getLogger("hyphen.torch")

_HANDOVER = 0.15
"""The part of the run in which the squares come in, from the first layer to the last."""
_TEMPERATURE = 4.0
_SAFE_DEVIATIONS = 8.0
"""Each square doubles the exponent of an outlier, so inputs beyond this are penalised."""
_PEAK_WEIGHT = 0.05
_FIXED_FROM = 0.75
"""A batch's own statistics damp its outliers, so none ever explodes. From this part of the run on,
the statistics are the fixed ones that the finished model has."""
_FIXED_PEAK_WEIGHT = 0.2
_STRESSED_SHARE = 0.25
_MOST_CONTRAST = 1.6
"""Inputs that are more extreme than the loader's leave a margin for those that it lacks."""
_MOST_SKIPPED = 20
_LINEAR = (nn.Linear, nn.Conv1d, nn.Conv2d, nn.Conv3d)


class Loader(Protocol):
    """A `DataLoader` or a list. A batch is the inputs, alone or first in a tuple."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Tensor | Sequence[Tensor]]: ...


def distill(
    teacher: nn.Module,
    loader: Loader,
    *,
    epochs: int,
    learning_rate: float = 0.05,
    feature_weight: float = 4.0,
) -> fx.GraphModule:
    """An AESPA copy of the classifier `teacher`, trained to give its answers on `loader`.

    The loss is the divergence from the teacher's soft labels, plus the squared distance from its
    features (the input of the last linear layer), plus a penalty on outliers at the squares.
    The loader's labels are not used. `learning_rate` is relative to the size of each layer's
    weights. Each epoch is logged to `hyphen.torch`, and `teacher` is left as it is.
    """
    steps = epochs * len(loader)
    if steps < 1:
        raise ValueError("distill needs at least one epoch and one batch")
    device = next(teacher.parameters()).device
    first = _inputs(next(iter(loader)), device)
    student = start_handovers(teacher, first).requires_grad_().train()
    layers = handovers(student)
    if not layers:
        raise HyphenError(f"{type(teacher).__name__} has no activation or max pooling to replace")
    guide, pupil = _Tapped(trace(teacher)), _Tapped(student)
    optimizer = _optimizer(student, learning_rate)
    schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, lambda step: _rate(step / steps))

    step = skipped = 0
    for epoch in range(epochs):
        agreed = seen = 0
        for batch in loader:
            step += 1
            _hand_over(layers, step / steps / _HANDOVER)
            student.train(step <= _FIXED_FROM * steps)
            inputs = _stressed(_inputs(batch, device))
            with torch.no_grad():
                wanted, wanted_features = guide(inputs)
            logits, features = pupil(inputs)
            distance = F.mse_loss(features, wanted_features) / wanted_features.square().mean()
            loss = _divergence(logits, wanted) + feature_weight * distance + _outliers(layers)
            optimizer.zero_grad()
            loss.backward()  # type: ignore[no-untyped-call]
            if nn.utils.clip_grad_norm_(student.parameters(), 5.0).isfinite():
                optimizer.step()
                schedule.step()
            elif (skipped := skipped + 1) > min(_MOST_SKIPPED, steps // 2):
                raise HyphenError("training diverged\nhelp: lower `learning_rate`")
            matches = logits.argmax(1) == wanted.argmax(1)
            agreed, seen = agreed + int(matches.sum()), seen + matches.numel()
        _log.info("epoch %d of %d: %.1f%% agree", epoch + 1, epochs, 100 * agreed / seen)
    pupil.hook.remove()
    return finish_handovers(student)


class _Tapped:
    """A network that also returns the input of its last linear layer."""

    def __init__(self, network: fx.GraphModule) -> None:
        self.network = network
        modules = (module_of(network, node) for node in reversed(network.graph.nodes))
        last = next((module for module in modules if isinstance(module, _LINEAR)), None)
        if last is None:
            raise HyphenError("the teacher has no `Linear` or convolution module to train")
        self.hook = last.register_forward_pre_hook(self._keep)

    def __call__(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        logits = self.network(inputs)
        if not isinstance(logits, Tensor) or logits.dim() < 2 or logits.shape[1] < 2:
            raise HyphenError("the teacher must return one tensor, with 2 or more logits on axis 1")
        return logits, self.features

    def _keep(self, _: nn.Module, inputs: tuple[Tensor]) -> None:
        self.features = inputs[0]


def _inputs(batch: Tensor | Sequence[Tensor], device: torch.device) -> Tensor:
    inputs = (batch if isinstance(batch, Tensor) else batch[0]).to(device)
    if not inputs.isfinite().all():
        raise HyphenError("the loader gave an input that is not finite")
    return inputs


def _stressed(inputs: Tensor) -> Tensor:
    """The batch, with a few of its inputs further from its mean."""
    draws = torch.rand(2, len(inputs), *[1] * (inputs.dim() - 1), device=inputs.device)
    more = (draws[0] < _STRESSED_SHARE) * draws[1] * (_MOST_CONTRAST - 1)
    return inputs + more * (inputs - inputs.mean(0))


def _optimizer(student: nn.Module, rate: float) -> torch.optim.Optimizer:
    # Folding BatchNorm leaves layers of very different sizes, which one absolute rate cannot serve.
    weights = [
        {"params": [weight], "lr": rate * max(float(weight.detach().square().mean().sqrt()), 1e-3)}
        for weight in student.parameters()
        if weight.dim() > 1
    ]
    others = [parameter for parameter in student.parameters() if parameter.dim() <= 1]
    groups = [*weights, {"params": others, "lr": rate / 20, "weight_decay": 0.0}]
    return torch.optim.AdamW(groups, betas=(0.9, 0.99), weight_decay=0.02)


def _rate(done: float) -> float:
    """A short warm-up, a plateau while the squares come in, and a straight line down."""
    return max(0.0, min(0.05 + done / 0.03, 1.0, (1 - done) / (1 - _HANDOVER)))


def _hand_over(layers: list[Handover], done: float) -> None:
    """About three layers are between old and new at a time."""
    for index, layer in enumerate(layers):
        layer.share = min(max((done * (len(layers) + 2) - index) / 3, 0.0), 1.0)


def _divergence(logits: Tensor, wanted: Tensor) -> Tensor:
    soft, soft_wanted = (F.log_softmax(x / _TEMPERATURE, 1) for x in (logits, wanted))
    return F.kl_div(soft, soft_wanted, reduction="none", log_target=True).sum(1).mean() * (
        _TEMPERATURE**2
    )


def _outliers(layers: list[Handover]) -> Tensor | float:
    peaks = [layer.peak for layer in layers if layer.share > 0 and isinstance(layer.new, Aespa)]
    if not peaks:
        return 0.0
    excess = torch.stack(peaks).clamp(min=_SAFE_DEVIATIONS**2).log() / 2
    weight = _PEAK_WEIGHT if layers[0].training else _FIXED_PEAK_WEIGHT
    return weight * (excess - math.log(_SAFE_DEVIATIONS)).sum(0).mean()
