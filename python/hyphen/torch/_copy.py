"""A copy of a model with plain weights, whatever training left round them."""

import copy
from typing import Any

from torch import Tensor, nn
from torch.nn.utils import parametrize, prune
from torch.nn.utils.spectral_norm import SpectralNorm
from torch.nn.utils.weight_norm import WeightNorm

_WRAPPERS = (nn.DataParallel, nn.parallel.DistributedDataParallel)


def plain_copy(model: nn.Module) -> nn.Module:
    """A copy in evaluation mode, without parallel wrappers, pruning masks or normalised weights."""
    model = _unwrapped(model)
    # `deepcopy` refuses a tensor that was computed from parameters, as a pruned weight is.
    held = (value for module in model.modules() for value in vars(module).values())
    computed = [value for value in held if isinstance(value, Tensor) and not value.is_leaf]
    memo: dict[int, Any] = {id(tensor): tensor.detach().clone() for tensor in computed}
    model = copy.deepcopy(model, memo).eval()
    for module in list(model.modules()):
        for name, child in list(module.named_children()):
            setattr(module, name, _unwrapped(child))
        _bake(module)
    return model


def _unwrapped(module: nn.Module) -> nn.Module:
    """`torch.compile` wraps a module too."""
    if isinstance(module, _WRAPPERS):
        return _unwrapped(module.module)
    original = getattr(module, "_orig_mod", None)
    return _unwrapped(original) if isinstance(original, nn.Module) else module


def _bake(module: Any) -> None:
    """Turns each weight that the module computes into a parameter."""
    for hook in list(module._forward_pre_hooks.values()):
        if isinstance(hook, prune.BasePruningMethod):
            prune.remove(module, hook._tensor_name)  # type: ignore[no-untyped-call]
        elif isinstance(hook, WeightNorm):
            nn.utils.remove_weight_norm(module, hook.name)
        elif isinstance(hook, SpectralNorm):
            nn.utils.remove_spectral_norm(module, hook.name)
    if parametrize.is_parametrized(module):
        # `remove_parametrizations` would change a class that the original shares.
        weights = {name: getattr(module, name).detach() for name in module.parametrizations}
        module.__class__ = parametrize.type_before_parametrizations(module)
        del module.parametrizations
        for name, weight in weights.items():
            module.register_parameter(name, nn.Parameter(weight))
