//! Compiles ONNX models into plans that run on encrypted data.

pub mod import;
pub mod ir;
