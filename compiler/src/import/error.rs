//! Why a model was refused.

use std::collections::HashMap;
use std::fmt::Write;
use std::path::PathBuf;

use hyphen_inputs::printable;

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
    /// It rounds values that depend on its input.
    #[error(
        "is quantised (it has {} nodes)\n\
         help: export the float model, or quantise only its weights; quantising saves nothing under encryption",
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

/// One line for each operator, with its first reason, the count of its nodes and the first of them.
fn list(nodes: &[RefusedNode]) -> String {
    const NAMED: usize = 3;
    let counted = |count: usize| format!("{count} node{}", if count == 1 { "" } else { "s" });
    let mut kinds: Vec<Vec<&RefusedNode>> = Vec::new();
    let mut places = HashMap::new();
    for node in nodes {
        let place = *places.entry(&node.operator).or_insert(kinds.len());
        kinds.resize_with(kinds.len().max(place + 1), Vec::new);
        kinds[place].push(node);
    }
    let mut text = format!("has {} that cannot run encrypted\n", counted(nodes.len()));
    for kind in kinds {
        let mut names: Vec<_> = kind.iter().take(NAMED).map(|node| printable(&node.name)).collect();
        names.extend((kind.len() > NAMED).then(|| "...".into()));
        let reason = kind.iter().map(|node| &node.reason).find(|reason| !reason.is_empty());
        let reason = reason.map_or(String::new(), |reason| format!(": {}", printable(reason)));
        let (operator, count) = (printable(&kind[0].operator), counted(kind.len()));
        let _ = writeln!(text, "  {operator}{reason} ({count}: {})", names.join(", "));
    }
    text + "help: `hyphenc --help` lists the supported operators"
}
