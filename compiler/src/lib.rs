//! Compiles ONNX models into plans that run on encrypted data.

mod ir;
