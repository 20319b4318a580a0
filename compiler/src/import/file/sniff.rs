//! Files that people mistake for ONNX models.

use crate::import::error::Cause;

const FROM_TORCH: &str = "load it in PyTorch and call `torch.onnx.export`";
const FROM_TENSORFLOW: &str = "convert it with tf2onnx";

/// Names the format, if the first bytes show one that is not ONNX.
pub fn refuse_other_formats(bytes: &[u8]) -> Result<(), Cause> {
    let head = &bytes[..bytes.len().min(512)];
    let holds = |mark: &[u8]| head.windows(mark.len()).any(|window| window == mark);
    let text = head.trim_ascii_start().to_ascii_lowercase();
    let (what, remedy) = match head {
        [] => ("an empty file", "download or export it again"),
        _ if head.starts_with(b"version https://git-lfs") => {
            ("a Git LFS pointer", "fetch the real file with `git lfs pull`")
        }
        [b'P', b'K', 3, 4, ..] if holds(b".pkl") => ("a PyTorch checkpoint", FROM_TORCH),
        [b'P', b'K', 3, 4, ..] => (
            "a zip archive, such as a PyTorch checkpoint or a Keras model",
            "unpack it, or export the model to ONNX",
        ),
        [0x80, 2..=5, ..] => ("a Python pickle, such as a PyTorch checkpoint", FROM_TORCH),
        [_, _, _, _, 0, 0, 0, 0, b'{', ..] => ("a safetensors file of weights", FROM_TORCH),
        [0x89, b'H', b'D', b'F', ..] => ("an HDF5 file, such as a Keras model", FROM_TENSORFLOW),
        [_, _, _, _, b'T', b'F', b'L', b'3', ..] => ("a TensorFlow Lite model", FROM_TENSORFLOW),
        [0x1f, 0x8b, ..] => ("a gzip archive", "unpack it first"),
        _ if text.starts_with(b"<!doctype") || text.starts_with(b"<html") => {
            ("a web page", "download the raw file")
        }
        _ => return Ok(()),
    };
    Err(Cause::OtherFormat { what, remedy })
}
