//! ONNX models, built here, through the importer and on through the whole compiler.

mod batches;
mod compiled;
mod extreme;
mod files;
mod folding;
mod graph;
mod random;
mod refusals;
mod stored;
mod structure;
mod tails;
