//! The graph of layers, recovered from which instruction reads which ciphertext.

use std::collections::{BTreeMap, BTreeSet};
use std::iter;

use hyphen_inputs::printable;
use hyphen_plans::program::{Program, Value};

use super::figures::Subject;
use super::units::{counted, shortened};

/// Graphviz refuses very long strings.
const NAME_WIDTH: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Node {
    Query,
    Layer(u32),
    Answer,
}

impl Node {
    fn id(self) -> String {
        match self {
            Self::Query => "query".into(),
            Self::Layer(index) => format!("layer{index}"),
            Self::Answer => "answer".into(),
        }
    }
}

pub(super) fn graph(report: &Subject) -> String {
    let mut lines = vec![
        "digraph plan {".to_owned(),
        "  node [shape=box, style=\"rounded,filled\", fillcolor=\"#eef2f8\", fontname=Helvetica];"
            .to_owned(),
        "  query [shape=oval];\n  answer [shape=oval];".to_owned(),
    ];
    for (layer, index) in report.figures.layers.iter().zip(0..) {
        let mut label = vec![
            shortened(layer.name, NAME_WIDTH),
            format!("{}, {} {}", layer.algorithm, layer.format, layer.gap()),
            format!(
                "N = {}, level {}, {}",
                layer.rings(),
                layer.level,
                counted(layer.work.rotations, "rotation")
            ),
        ];
        let mut fill = "";
        if layer.work.bootstraps > 0 {
            label.push(counted(layer.work.bootstraps, "bootstrap"));
            fill = ", fillcolor=\"#fcd9b8\"";
        }
        let label = label.iter().map(|line| escape(line)).collect::<Vec<_>>().join("\\n");
        lines.push(format!("  {} [label=\"{label}\"{fill}];", Node::Layer(index).id()));
    }
    for ((from, to), values) in edges(&report.plan.program) {
        let label = match values.len() {
            1 => String::new(),
            count => format!(" [label=\" {count}\"]"),
        };
        lines.push(format!("  {} -> {}{label};", from.id(), to.id()));
    }
    lines.join("\n") + "\n}\n"
}

/// The ciphertexts that pass between each pair of nodes.
fn edges(program: &Program) -> BTreeMap<(Node, Node), BTreeSet<Value>> {
    let mut makers = vec![Node::Query; program.inputs as usize];
    let mut reads = Vec::new();
    for instruction in &program.instructions {
        let node = Node::Layer(instruction.layer);
        reads.extend(instruction.op.operands().into_iter().map(|value| (value, node)));
        makers.extend(iter::repeat_n(node, instruction.op.results()));
    }
    reads.extend(program.outputs.iter().map(|&value| (value, Node::Answer)));
    let mut edges: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for (value, reader) in reads {
        if let Some(&maker) = makers.get(value.0 as usize).filter(|&&maker| maker != reader) {
            edges.entry((maker, reader)).or_default().insert(value);
        }
    }
    edges
}

/// For a quoted label, in which Graphviz reads both backslash escapes and HTML entities.
fn escape(text: &str) -> String {
    let text = printable(text).replace('\\', "\\\\").replace('"', "\\\"");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
