"""Runs convolutional networks on encrypted data.

`compile` turns an ONNX model into a `Plan`. A `Client` makes keys, encrypts and decrypts, and a
`Server` evaluates. `Remote` is the client of `hyphen-run serve`. `hyphen.torch` starts from a
PyTorch model, and `hyphen.ray` uses a cluster.
"""

from ._compile import CompileOptions, compile
from ._errors import HyphenError, HyphenWarning, RejectedInput
from ._native import SecretKey
from ._parties import Client, Keys, Server
from ._plan import Plan
from ._remote import Remote
from ._values import Result

__all__ = [
    "Client",
    "CompileOptions",
    "HyphenError",
    "HyphenWarning",
    "Keys",
    "Plan",
    "RejectedInput",
    "Remote",
    "Result",
    "SecretKey",
    "Server",
    "compile",
]
