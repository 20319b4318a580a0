"""AutoFHE's CIFAR-10 ResNet-20 with ReLU, read from its ONNX file into PyTorch."""

from pathlib import Path

import onnx
import torch
import torch.nn.functional as F
from torch import Tensor, nn


def norm_relu(channels: int) -> nn.Module:
    return nn.Sequential(nn.BatchNorm2d(channels), nn.ReLU())


class Block(nn.Module):
    def __init__(self, before: int, after: int) -> None:
        super().__init__()
        self.added = after - before
        self.conv1 = nn.Conv2d(before, after, 3, after // before, 1, bias=False)
        self.act1 = norm_relu(after)
        self.conv2 = nn.Conv2d(after, after, 3, 1, 1, bias=False)
        self.norm = nn.BatchNorm2d(after)

    def forward(self, x: Tensor) -> Tensor:
        branch = self.norm(self.conv2(self.act1(self.conv1(x))))
        if self.added:
            x = F.pad(x[:, :, ::2, ::2], [0] * 4 + [self.added // 2] * 2)
        return F.relu(branch + x)


class ResNet20(nn.Module):
    def __init__(self, path: Path) -> None:
        super().__init__()
        widths = [16] * 4 + [32] * 3 + [64] * 3
        self.stem = nn.Sequential(nn.Conv2d(3, 16, 3, 1, 1, bias=False), norm_relu(16))
        self.blocks = nn.Sequential(*map(Block, widths, widths[1:]))
        self.fc = nn.Linear(64, 10)
        weights = onnx.load(path).graph.initializer
        self.load_state_dict({w.name: torch.tensor(onnx.numpy_helper.to_array(w)) for w in weights})

    def forward(self, x: Tensor) -> Tensor:
        logits: Tensor = self.fc(self.blocks(self.stem(x)).mean((2, 3)))
        return logits
