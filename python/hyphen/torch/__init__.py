"""From a PyTorch model with ReLU to a plan with squares. It needs the `torch` extra."""

from ._aespa import Aespa
from ._distill import distill
from ._export import compile, export
from ._swap import swap

__all__ = ["Aespa", "compile", "distill", "export", "swap"]
