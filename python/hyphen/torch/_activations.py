"""The activations that a square can stand for, however a model spells them."""

import copy
from collections.abc import Callable
from typing import Any

import torch
import torch.nn.functional as F
from torch import fx, nn

_FUNCTIONS: dict[Any, Callable[..., nn.Module]] = {
    F.relu: nn.ReLU,
    torch.relu: nn.ReLU,
    "relu": nn.ReLU,
    F.relu6: nn.ReLU6,
    F.leaky_relu: nn.LeakyReLU,
    F.silu: nn.SiLU,
    F.gelu: nn.GELU,
    F.hardswish: nn.Hardswish,
    F.mish: nn.Mish,
    F.elu: nn.ELU,
    F.selu: nn.SELU,
    torch.selu: nn.SELU,
    F.celu: nn.CELU,
}
_IN_PLACE: dict[Any, Callable[..., nn.Module]] = {
    F.relu_: nn.ReLU,
    torch.relu_: nn.ReLU,
    "relu_": nn.ReLU,
    F.leaky_relu_: nn.LeakyReLU,
    F.elu_: nn.ELU,
}


def activation(node: fx.Node, module: nn.Module | None) -> tuple[nn.Module, bool] | None:
    """The node's activation as a module that leaves its input alone, and whether the node does not.

    `module` is the one that the node calls, if any.
    """
    if module is not None:
        if type(module) not in (*_FUNCTIONS.values(), nn.PReLU):
            return None
        found: Any = copy.deepcopy(module)
    else:
        make = (_FUNCTIONS | _IN_PLACE).get(node.target) if node.op.startswith("call") else None
        if make is None or len(node.all_input_nodes) > 1:
            return None
        options = {name: value for name, value in node.kwargs.items() if name != "input"}
        found = make(*node.args[1:], **options)
    is_in_place = getattr(found, "inplace", False) or module is None and node.target in _IN_PLACE
    found.inplace = False
    return found, is_in_place
