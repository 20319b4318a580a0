//! Pictures, and the steps that give one a model's colours and size.

mod conform;
pub(crate) mod decode;
mod raster;
mod resize;

pub(crate) use raster::{Picture, Raster};
