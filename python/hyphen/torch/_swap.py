"""Finds a model's activations and max pools, and puts what is cheap under encryption in their place."""

from collections.abc import Callable
from typing import Any

import torch
import torch.nn.functional as F
from torch import Tensor, fx, nn

from .._errors import HyphenError
from ._activations import activation
from ._aespa import Aespa
from ._copy import plain_copy

_NORMS = (nn.BatchNorm1d, nn.BatchNorm2d, nn.BatchNorm3d)
_POOL_FUNCTIONS: dict[Any, Callable[..., nn.Module]] = {
    F.max_pool1d: nn.MaxPool1d,
    F.max_pool2d: nn.MaxPool2d,
    F.max_pool3d: nn.MaxPool3d,
    torch.max_pool1d: nn.MaxPool1d,
    torch.max_pool2d: nn.MaxPool2d,
    F.adaptive_max_pool1d: nn.AdaptiveMaxPool1d,
    F.adaptive_max_pool2d: nn.AdaptiveMaxPool2d,
    F.adaptive_max_pool3d: nn.AdaptiveMaxPool3d,
}
_AVERAGES: dict[type, Callable[..., nn.Module]] = {
    nn.MaxPool1d: nn.AvgPool1d,
    nn.MaxPool2d: nn.AvgPool2d,
    nn.MaxPool3d: nn.AvgPool3d,
    nn.AdaptiveMaxPool1d: nn.AdaptiveAvgPool1d,
    nn.AdaptiveMaxPool2d: nn.AdaptiveAvgPool2d,
    nn.AdaptiveMaxPool3d: nn.AdaptiveAvgPool3d,
}


_FURTHEST = 12.0
"""With fixed statistics an outlier explodes, and teaches nothing. So its square stops this many
deviations out, and only the penalty sees the rest."""


class Handover(nn.Module):
    """One replacement under way: `share` of the result is the new layer's."""

    def __init__(self, old: nn.Module, new: nn.Module) -> None:
        super().__init__()
        self.old, self.new = old, new
        self.share = 0.0
        self.peak = torch.zeros(())
        """The last batch's largest squared input to a square, in deviations, for each sample."""

    def forward(self, x: Tensor) -> Tensor:
        if self.share == 0:
            old: Tensor = self.old(x)
            return old
        if isinstance(self.new, Aespa):
            new, squares = self.new._with_squares(x, None if self.training else _FURTHEST)
            self.peak = _peak(squares)
        else:
            new = self.new(x)
        return new if self.share == 1 else torch.lerp(self.old(x), new, self.share)


def swap(model: nn.Module, samples: Tensor) -> fx.GraphModule:
    """A copy of `model` with `Aespa` for each activation and the BatchNorm before it, and average
    pooling for max pooling. Each `Aespa` is fitted to what it replaces on the batch `samples`.

    The copy needs training before its answers are good, which `distill` does.
    """
    return finish_handovers(start_handovers(model, samples))


def trace(model: nn.Module) -> fx.GraphModule:
    """A copy of `model` as a graph, in evaluation mode."""
    model = plain_copy(model)
    try:
        return fx.GraphModule(model, _Tracer().trace(model)).eval()
    except (fx.proxy.TraceError, TypeError, RuntimeError) as error:
        raise HyphenError(
            f"torch.fx cannot trace {type(model).__name__}: {error}\n"
            "help: remove control flow that depends on tensors, or place `Aespa` by hand"
        ) from error


def start_handovers(model: nn.Module, samples: Tensor) -> fx.GraphModule:
    """A copy that still gives the model's answers, with a `Handover` at each replacement."""
    traced = trace(model)
    for node in list(traced.graph.nodes):
        if (found := activation(node, module_of(traced, node))) is not None:
            _replace_activation(traced, node, *found)
        elif (pool := _max_pool(traced, node)) is not None:
            _replace(traced, node, _source(node), Handover(pool, _average(pool, node.name)))
    traced.delete_all_unused_submodules()
    traced.recompile()

    def fit(handover: Handover, inputs: tuple[Tensor], wanted: Tensor) -> None:
        handover.new = Aespa(wanted.shape[1]).to(wanted)
        handover.new._fit(inputs[0], wanted)

    waiting = [step for step in handovers(traced) if isinstance(step.new, nn.Identity)]
    hooks = [step.register_forward_hook(fit) for step in waiting]
    with torch.no_grad():
        traced.eval()(samples)
    for hook in hooks:
        hook.remove()
    return traced.eval()


def handovers(traced: fx.GraphModule) -> list[Handover]:
    """From the input to the output."""
    modules = (module_of(traced, node) for node in traced.graph.nodes)
    return [module for module in modules if isinstance(module, Handover)]


def finish_handovers(traced: fx.GraphModule) -> fx.GraphModule:
    for name, module in list(traced.named_children()):
        if isinstance(module, Handover):
            setattr(traced, name, module.new)
    return traced.eval()


def module_of(traced: fx.GraphModule, node: fx.Node) -> nn.Module | None:
    return traced.get_submodule(str(node.target)) if node.op == "call_module" else None


class _Tracer(fx.Tracer):
    def is_leaf_module(self, m: nn.Module, module_qualified_name: str) -> bool:
        return isinstance(m, Aespa) or super().is_leaf_module(m, module_qualified_name)


def _peak(squares: Tensor) -> Tensor:
    if squares.dim() == 4:
        # Pooling remembers where each peak is, which makes its gradient far cheaper than amax's.
        squares = F.max_pool2d(squares, list(squares.shape[2:]))
    return squares.flatten(1).amax(1)


def _source(node: fx.Node) -> fx.Node:
    return node.all_input_nodes[0]


def _replace_activation(
    traced: fx.GraphModule, node: fx.Node, old: nn.Module, is_in_place: bool
) -> None:
    source = _source(node)
    if is_in_place:
        # Later readers of the input see the activation's result.
        source.replace_all_uses_with(node, lambda user: user > node)
    norm = module_of(traced, source)
    # `Identity` holds the place until a sample shows the number of channels.
    if isinstance(norm, _NORMS) and len(source.users) == 1:
        handover = Handover(nn.Sequential(norm, old), nn.Identity())
        _replace(traced, node, _source(source), handover)
        traced.graph.erase_node(source)
    else:
        _replace(traced, node, source, Handover(old, nn.Identity()))


def _replace(traced: fx.GraphModule, node: fx.Node, source: fx.Node, handover: Handover) -> None:
    name = f"{node.name}_swapped"
    traced.add_submodule(name, handover)
    with traced.graph.inserting_after(node):
        node.replace_all_uses_with(traced.graph.call_module(name, (source,)))
    traced.graph.erase_node(node)


def _max_pool(traced: fx.GraphModule, node: fx.Node) -> nn.Module | None:
    if node.op != "call_function" or node.target not in _POOL_FUNCTIONS:
        module = module_of(traced, node)
        return module if type(module) in _POOL_FUNCTIONS.values() else None
    if len(node.all_input_nodes) > 1:
        raise HyphenError(f"{node.name} computes its window\nhelp: give its size as a constant")
    # The functions take `ceil_mode` where the modules take `return_indices`.
    options = {name: value for name, value in node.kwargs.items() if name != "input"}
    options |= dict(zip(["ceil_mode"], node.args[5:], strict=False))
    return _POOL_FUNCTIONS[node.target](*node.args[1:5], **options)


def _average(pool: Any, name: str) -> nn.Module:
    if pool.return_indices or (torch.tensor(getattr(pool, "dilation", 1)) != 1).any():
        raise HyphenError(
            f"{name} is dilated or returns indices, which average pooling cannot do\n"
            "help: replace it by hand"
        )
    average = _AVERAGES[type(pool)]
    if hasattr(pool, "output_size"):
        return average(pool.output_size)
    return average(pool.kernel_size, pool.stride or pool.kernel_size, pool.padding, pool.ceil_mode)
