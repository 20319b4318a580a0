"""Image files reach the model as Pillow and torchvision's usual recipe would deliver them."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from cifar import DEMO, SHARED, normalized, reference
from numpy.typing import NDArray
from PIL import Image, ImageOps
from programs import Plan

SIDE = 32
ORIENTATION = 0x0112


def resized_and_cropped(path: Path) -> NDArray[np.uint8]:
    image = ImageOps.exif_transpose(Image.open(path)).convert("RGB")
    width, height = (SIDE * side // min(image.size) for side in image.size)
    left, top = round((width - SIDE) / 2), round((height - SIDE) / 2)
    image = image.resize((width, height), Image.Resampling.BILINEAR)
    return np.asarray(image.crop((left, top, left + SIDE, top + SIDE)))


def test_formats(
    tmp_path: Path, plan_of: Callable[..., Plan], record: Callable[[str], None]
) -> None:
    photographs = sorted((SHARED / "images" / "imagenet").glob("*.[jJ][pP]*[gG]"))
    photograph = Image.open(photographs[0]).convert("RGB")
    modes = {"grey.png": "L", "palette.png": "P", "alpha.png": "RGBA", "bilevel.png": "1"}
    modes |= {"cmyk.jpg": "CMYK", "grey.JPEG": "L", "palette.bmp": "P", "lossy.webp": "RGB"}
    for name, mode in modes.items():
        photograph.convert(mode).save(tmp_path / name)
    photograph.save(tmp_path / "progressive.jpg", progressive=True)
    for orientation in range(2, 9):
        exif = Image.Exif()
        exif[ORIENTATION] = orientation
        photograph.save(tmp_path / f"turned{orientation}.jpg", exif=exif)

    files = photographs[:4] + sorted(tmp_path.iterdir())
    run = plan_of(DEMO).run([*photographs[:4], tmp_path], "--simulate")
    expected = reference(DEMO, normalized(np.stack([resized_and_cropped(file) for file in files])))
    errors = dict(zip(files, np.abs(run.outputs - expected).max(axis=1), strict=True))
    record(f"worst logit error {max(errors.values()):.2g} over {len(files)} files")
    # Two decoders of a lossy format may differ by a grey level or two.
    for file, error in errors.items():
        assert error <= (0.02 if file.suffix in {".png", ".bmp"} else 0.15), file.name
