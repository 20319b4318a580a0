//! The model's file, checked and decoded.

mod order;
mod sniff;
mod spellings;
mod tensor;

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use tract_onnx::pb::{NodeProto, StringStringEntryProto, ValueInfoProto};
use tract_onnx::prelude::Framework;

use super::error::Cause;
use super::limits::{MAX_FILE_BYTES, MAX_INPUTS, MAX_NODES, MAX_TOTAL, OLDEST_OPSET};
use super::outcome::contain;
use super::values::Constant;
pub use order::node_name;
pub use tensor::load_tensor;

/// What the outputs of a model depend on.
pub struct Source {
    /// Operands before their readers.
    pub nodes: Vec<NodeProto>,
    pub initializers: HashMap<String, Rc<Constant>>,
    /// At least one.
    pub inputs: Vec<ValueInfoProto>,
    pub outputs: Vec<String>,
    /// The tensors that a node or an output reads.
    pub used: HashSet<String>,
    pub opset: i64,
    /// Where side files must lie.
    pub folder: PathBuf,
    metadata: Vec<StringStringEntryProto>,
    /// The element type of each initializer.
    types: HashMap<String, i32>,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self, Cause> {
        let bytes = read(path)?;
        sniff::refuse_other_formats(&bytes)?;
        let model = contain(|| tract_onnx::Onnx::default().proto_model_for_read(&mut &bytes[..]))
            .map_err(Cause::Undecodable)?;
        drop(bytes);
        let mut graph = model.graph.ok_or_else(|| Cause::Undecodable("it has no graph".into()))?;
        let opset = model.opset_import.iter().find(|set| matches!(&*set.domain, "" | "ai.onnx"));
        let opset = match opset.map(|set| set.version) {
            Some(version) if version < OLDEST_OPSET => return Err(Cause::OldOpset(version)),
            Some(version) => version,
            None if model.opset_import.is_empty() => {
                return Err(Cause::Undecodable("it names no opset".into()));
            }
            None => OLDEST_OPSET,
        };
        if graph.node.len() > MAX_NODES {
            return Err(Cause::TooManyNodes(graph.node.len()));
        }

        let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty());
        let folder = folder.unwrap_or(Path::new(".")).to_owned();
        spellings::drop_softplus_guards(&mut graph, |it| load_tensor(it, &folder).ok()?.uniform());
        let nodes = order::live_nodes(&graph)?;
        let outputs: Vec<_> = graph.output.into_iter().map(|output| output.name).collect();
        let used: HashSet<_> =
            nodes.iter().flat_map(|node| &node.input).chain(&outputs).cloned().collect();

        let types = graph.initializer.iter().map(|it| (it.name.clone(), it.data_type)).collect();
        let (mut initializers, mut total) = (HashMap::new(), 0);
        for proto in graph.initializer.into_iter().filter(|proto| used.contains(&proto.name)) {
            let fault = |reason| Cause::Tensor { name: proto.name.clone(), reason };
            let constant = load_tensor(&proto, &folder).map_err(fault)?;
            total += constant.values.len();
            if total > MAX_TOTAL {
                return Err(fault(format!("the weights pass the limit of {MAX_TOTAL} elements")));
            }
            initializers.insert(proto.name, Rc::new(constant));
        }

        let is_input = |name: &String| used.contains(name) && !initializers.contains_key(name);
        let inputs: Vec<_> = graph.input.into_iter().filter(|port| is_input(&port.name)).collect();
        if !(1..=MAX_INPUTS).contains(&inputs.len()) {
            return Err(Cause::Input(format!(
                "the outputs depend on {} inputs, of 1 to {MAX_INPUTS}\n\
                 help: export the model with its weights as constants",
                inputs.len()
            )));
        }
        let metadata = model.metadata_props;
        Ok(Self { nodes, initializers, inputs, outputs, used, opset, folder, metadata, types })
    }

    /// The element type of a tensor that the file stores.
    pub fn element_type(&self, name: &str) -> Option<i32> {
        self.types.get(name).copied().or_else(|| {
            let node = self
                .nodes
                .iter()
                .find(|node| node.op_type == "Constant" && node.output == [name])?;
            Some(node.attribute.first()?.t.as_ref()?.data_type)
        })
    }

    pub fn metadata(&self, key: &str) -> Option<&str> {
        self.metadata.iter().find(|entry| entry.key == key).map(|entry| &*entry.value)
    }

    /// A metadata entry of numbers with commas between them.
    pub fn numbers(&self, key: &'static str) -> Result<Option<Vec<f32>>, Cause> {
        let number = |text: &str| text.trim().parse().ok().filter(|n: &f32| n.is_finite());
        let list = |text: &str| text.split(',').map(number).collect::<Option<_>>();
        self.metadata(key).map(|text| list(text).ok_or(Cause::Metadata { key })).transpose()
    }
}

fn read(path: &Path) -> Result<Vec<u8>, Cause> {
    let metadata = path.metadata().map_err(Cause::Unreadable)?;
    if !metadata.is_file() {
        let what = if metadata.is_dir() { "a folder" } else { "a pipe or a device" };
        return Err(Cause::OtherFormat { what, remedy: "name the .onnx file itself" });
    }
    if metadata.len() > MAX_FILE_BYTES {
        return Err(Cause::TooLarge);
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes))
        .map_err(Cause::Unreadable)?;
    Ok(bytes)
}

/// Whether an operator rounds values, or computes with rounded ones.
pub fn is_quantised(operator: &str) -> bool {
    ["Quantize", "Dequantize", "QLinear", "Integer", "QGemm", "NBits"]
        .iter()
        .any(|mark| operator.contains(mark))
}
