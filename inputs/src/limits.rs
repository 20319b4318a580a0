//! The sizes above which an input is refused.

/// The most bytes in one input file, and in one array after decompression.
pub(crate) const MAX_BYTES: u64 = 4 << 30;

/// The most pixels in one image.
pub(crate) const MAX_PIXELS: u64 = 1 << 27;
