"""Distils a ReLU ResNet-20 into AESPA, and prints its accuracy before and after."""

import argparse
import logging
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F
from measurements import CIFAR_MEAN, CIFAR_STD
from relu_resnet import ResNet20
from torch import Tensor, nn

import hyphen.torch

BATCH = 64
SHIFT = 4


class Augmented:
    """Shuffled batches, each image shifted and perhaps mirrored."""

    def __init__(self, images: Tensor) -> None:
        self.padded = F.pad(images, [SHIFT] * 4, mode="reflect")

    def __len__(self) -> int:
        return len(self.padded) // BATCH

    def __iter__(self) -> Iterator[Tensor]:
        order = torch.randperm(len(self.padded))[: len(self) * BATCH]
        for indices in order.view(-1, BATCH):
            batch = torch.stack([self.vary(image) for image in self.padded[indices]])
            yield batch.contiguous(memory_format=torch.channels_last)

    @staticmethod
    def vary(image: Tensor) -> Tensor:
        row, column = torch.randint(2 * SHIFT + 1, (2,)).tolist()
        image = image[:, row : row + 32, column : column + 32]
        return image.flip(2) if torch.rand(()) < 0.5 else image


def load(path: Path) -> tuple[Tensor, Tensor]:
    arrays = np.load(path)
    images = (torch.tensor(arrays["x"]) / 255 - torch.tensor(CIFAR_MEAN)) / torch.tensor(CIFAR_STD)
    return images.permute(0, 3, 1, 2), torch.tensor(arrays["y"])


@torch.no_grad()
def score(model: nn.Module, images: Tensor, classes: Tensor) -> str:
    logits = torch.cat([model(batch) for batch in torch.split(images, BATCH)])
    exploded = ~(logits.abs().amax(1) < 1000)
    right = (logits.argmax(1) == classes) & ~exploded
    return f"{right.float().mean():.2%} right, {exploded.sum()} of {len(images)} exploded"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="AutoFHE's ResNet-20 with ReLU, as ONNX")
    parser.add_argument("train", type=Path, help="CIFAR-10 images, as x and y in an .npz file")
    parser.add_argument("test", type=Path, help="the same, for testing")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the ONNX file to write")
    parser.add_argument("--epochs", type=int, default=8)
    args = parser.parse_args()
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("hyphen").setLevel(logging.INFO)
    torch.manual_seed(0)

    teacher = ResNet20(args.model).eval()
    teacher.to(memory_format=torch.channels_last)
    (train, _), test = load(args.train), load(args.test)
    print(f"before: {score(teacher, *test)}", flush=True)
    start = time.monotonic()
    student = hyphen.torch.distill(teacher, Augmented(train), epochs=args.epochs)
    minutes = (time.monotonic() - start) / 60
    print(f"after {minutes:.1f} minutes: {score(student, *test)}", flush=True)
    hyphen.torch.export(student, train[:1], args.output, mean=CIFAR_MEAN, std=CIFAR_STD)


if __name__ == "__main__":
    main()
