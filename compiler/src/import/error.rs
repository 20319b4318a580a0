//! Why a model was refused.

use std::fmt::Write;
use std::path::PathBuf;

use super::limits::{MAX_FILE_BYTES, MAX_NODES, OLDEST_OPSET};

/// A model that cannot be imported.
#[derive(Debug, thiserror::Error)]
#[error("{} {cause}", printable(&path.to_string_lossy()))]
pub struct ImportError {
    /// The model's file.
    pub path: PathBuf,
    /// What is wrong with it.
    pub cause: Cause,
}

/// What is wrong with a model. Each message follows the file's name.
#[derive(Debug, thiserror::Error)]
pub enum Cause {
    /// The system would not give us the file.
    #[error("cannot be read: {0}")]
    Unreadable(std::io::Error),
    /// It is larger than ONNX allows.
    #[error("is larger than the limit of {} GiB", MAX_FILE_BYTES >> 30)]
    TooLarge,
    /// It is recognisably another kind of file.
    #[error("is {what}, not an ONNX model\nhelp: {remedy}")]
    OtherFormat {
        /// The kind of file.
        what: &'static str,
        /// How to get the model.
        remedy: &'static str,
    },
    /// The protobuf does not decode.
    #[error("is truncated or is not an ONNX model ({0})\nhelp: download or export it again")]
    Undecodable(String),
    /// Its operator set is too old.
    #[error("uses opset {0}, and the oldest supported is {OLDEST_OPSET}\nhelp: export it again")]
    OldOpset(i64),
    /// It has too many nodes.
    #[error("has {0} nodes, above the limit of {MAX_NODES}")]
    TooManyNodes(usize),
    /// The graph breaks ONNX's rules.
    #[error("has a broken graph: {}", printable(.0))]
    Graph(String),
    /// A stored tensor, or its side file, is unusable.
    #[error("has a tensor {name:?} that cannot be loaded: {}", printable(reason))]
    Tensor {
        /// The tensor.
        name: String,
        /// Why.
        reason: String,
    },
    /// It computes with integers.
    #[error(
        "is quantised (it has {} nodes)\n\
         help: export the float model; quantising saves nothing under encryption",
        printable(.0)
    )]
    Quantised(String),
    /// The input's number, type or shape is unusable.
    #[error("has an input that cannot be used: {0}")]
    Input(String),
    /// One of our metadata entries does not parse.
    #[error(
        "has unusable metadata {key}\n\
         help: give finite numbers with commas between them; deviations must be positive"
    )]
    Metadata {
        /// The entry.
        key: &'static str,
    },
    /// Every node that cannot run.
    #[error("{}", list(.0))]
    Nodes(Vec<RefusedNode>),
}

/// A node that cannot run encrypted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RefusedNode {
    /// Its name, or that of its output.
    pub name: String,
    /// Its operator.
    pub operator: String,
    /// What is wrong with this use of the operator. Empty if no use is supported.
    pub reason: String,
}

fn list(nodes: &[RefusedNode]) -> String {
    let plural = if nodes.len() == 1 { "" } else { "s" };
    let mut text = format!("has {} node{plural} that cannot run encrypted\n", nodes.len());
    let width = nodes.iter().map(|node| node.name.chars().count()).max().unwrap_or(0).min(60);
    for node in nodes {
        let colon = if node.reason.is_empty() { "" } else { ": " };
        let [name, operator, reason] =
            [&node.name, &node.operator, &node.reason].map(|text| printable(text));
        let _ = writeln!(text, "  {name:width$}   {operator}{colon}{reason}");
    }
    text + "help: `hyphenc --help` lists the supported operators"
}

/// Escapes control characters, so that a name from the file cannot drive the terminal.
fn printable(text: &str) -> String {
    let escape =
        |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
    text.chars().map(escape).collect()
}
