//! Compiles ONNX models into plans that run on encrypted data.

pub mod calibrate;
pub mod fuse;
pub mod import;
pub mod ir;
pub mod report;
