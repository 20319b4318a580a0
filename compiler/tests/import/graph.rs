//! Builds ONNX models, and runs them with tract and with the importer.

use hyphen_compiler::import::{self, ImportError, Model};
use hyphen_compiler::ir::Network;
use prost::Message;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tempfile::NamedTempFile;
use tract_onnx::pb::attribute_proto::AttributeType;
use tract_onnx::pb::tensor_proto::DataType;
use tract_onnx::pb::tensor_shape_proto::{Dimension, dimension};
use tract_onnx::pb::{self, AttributeProto, ModelProto, NodeProto, TensorProto, ValueInfoProto};
use tract_onnx::prelude::{Framework, IntoRunnable, Tensor, TractResult, tvec};

/// The name of every model's input.
pub const X: &str = "x";

#[derive(Clone)]
pub struct Graph {
    pub proto: pb::GraphProto,
    pub opset: i64,
    pub dims: Vec<usize>,
    pub rng: ChaCha8Rng,
}

fn attribute(name: &str, kind: AttributeType) -> AttributeProto {
    AttributeProto { name: name.into(), r#type: kind as i32, ..Default::default() }
}

pub fn int(name: &str, i: i64) -> AttributeProto {
    AttributeProto { i, ..attribute(name, AttributeType::Int) }
}

pub fn ints(name: &str, ints: &[i64]) -> AttributeProto {
    AttributeProto { ints: ints.into(), ..attribute(name, AttributeType::Ints) }
}

pub fn float(name: &str, f: f32) -> AttributeProto {
    AttributeProto { f, ..attribute(name, AttributeType::Float) }
}

pub fn floats(name: &str, floats: &[f32]) -> AttributeProto {
    AttributeProto { floats: floats.into(), ..attribute(name, AttributeType::Floats) }
}

pub fn text(name: &str, text: &str) -> AttributeProto {
    AttributeProto { s: text.into(), ..attribute(name, AttributeType::String) }
}

pub fn signed(sizes: &[usize]) -> Vec<i64> {
    sizes.iter().map(|&size| size as i64).collect()
}

/// A float input. A size of 0 is dynamic.
pub fn port(name: &str, dims: &[usize]) -> ValueInfoProto {
    let dim = |&size: &usize| Dimension {
        value: (size > 0).then_some(dimension::Value::DimValue(size as i64)),
        ..Default::default()
    };
    let shape = Some(pb::TensorShapeProto { dim: dims.iter().map(dim).collect() });
    let tensor = pb::type_proto::Tensor { elem_type: DataType::Float as i32, shape };
    let value = Some(pb::type_proto::Value::TensorType(tensor));
    let r#type = Some(pb::TypeProto { value, ..Default::default() });
    ValueInfoProto { name: name.into(), r#type, ..Default::default() }
}

impl Graph {
    pub fn new(dims: &[usize]) -> Self {
        let proto = pb::GraphProto { input: vec![port(X, dims)], ..Default::default() };
        Self { proto, opset: 18, dims: dims.into(), rng: ChaCha8Rng::seed_from_u64(0) }
    }

    /// Adds a node, named as its output is.
    pub fn with(&mut self, operator: &str, inputs: &[&str], attrs: &[AttributeProto]) -> String {
        let name = format!("{operator}_{}", self.proto.node.len());
        let ml = matches!(operator, "ArrayFeatureExtractor" | "Normalizer" | "Scaler" | "ZipMap")
            || operator.starts_with("Linear");
        self.proto.node.push(NodeProto {
            name: name.clone(),
            op_type: operator.into(),
            domain: if ml { "ai.onnx.ml" } else { "" }.into(),
            input: inputs.iter().map(|&input| input.into()).collect(),
            output: vec![name.clone()],
            attribute: attrs.into(),
            ..Default::default()
        });
        name
    }

    pub fn node(&mut self, operator: &str, inputs: &[&str]) -> String {
        self.with(operator, inputs, &[])
    }

    /// A node whose second operand is one number.
    pub fn by(&mut self, operator: &str, x: &str, value: f32) -> String {
        let value = self.constant(&[], &[value]);
        self.node(operator, &[x, &value])
    }

    /// A node whose further operands are lists of integers.
    pub fn listed(&mut self, operator: &str, x: &str, lists: &[&[i64]]) -> String {
        let lists: Vec<_> = lists.iter().map(|list| self.integers(list)).collect();
        let inputs: Vec<_> = [x].into_iter().chain(lists.iter().map(|list| &**list)).collect();
        self.node(operator, &inputs)
    }

    /// A node whose second operand is random weights.
    pub fn weighted(&mut self, operator: &str, x: &str, dims: &[usize]) -> String {
        let weights = self.random(dims, -1.0, 1.0);
        self.node(operator, &[x, &weights])
    }

    pub fn last(&mut self) -> &mut NodeProto {
        self.proto.node.last_mut().unwrap()
    }

    pub fn store(&mut self, dims: &[usize], kind: DataType, tensor: TensorProto) -> String {
        let name = format!("w{}", self.proto.initializer.len());
        let (dims, data_type) = (signed(dims), kind as i32);
        self.proto.initializer.push(TensorProto { name: name.clone(), dims, data_type, ..tensor });
        name
    }

    pub fn constant(&mut self, dims: &[usize], values: &[f32]) -> String {
        let tensor = TensorProto { float_data: values.into(), ..Default::default() };
        self.store(dims, DataType::Float, tensor)
    }

    pub fn integers(&mut self, values: &[i64]) -> String {
        let tensor = TensorProto { int64_data: values.into(), ..Default::default() };
        self.store(&[values.len()], DataType::Int64, tensor)
    }

    pub fn random(&mut self, dims: &[usize], low: f32, high: f32) -> String {
        let values = self.values(dims.iter().product(), low, high);
        self.constant(dims, &values)
    }

    pub fn values(&mut self, count: usize, low: f32, high: f32) -> Vec<f32> {
        (0..count).map(|_| self.rng.random_range(low..high)).collect()
    }

    pub fn output(&mut self, name: &str) {
        self.proto.output.push(ValueInfoProto { name: name.into(), ..Default::default() });
    }

    /// The model. Without any output named, the last node gives it.
    pub fn model(&self) -> ModelProto {
        let mut graph = self.clone();
        if graph.proto.output.is_empty() {
            let last = graph.last().output[0].clone();
            graph.output(&last);
        }
        let set = |domain: &str, version| pb::OperatorSetIdProto { domain: domain.into(), version };
        let opset_import = vec![set("", self.opset), set("ai.onnx.ml", 1)];
        ModelProto { ir_version: 8, opset_import, graph: Some(graph.proto), ..Default::default() }
    }

    pub fn save(&self) -> NamedTempFile {
        save(&self.model().encode_to_vec())
    }

    pub fn import(&self) -> Result<Model, ImportError> {
        import::onnx(self.save().path(), None)
    }

    pub fn refusal(&self) -> String {
        self.import().expect_err("the model must be refused").to_string()
    }

    /// tract's outputs.
    pub fn expected(&self, input: &[f32]) -> TractResult<Vec<Vec<f32>>> {
        let mut graph = self.clone();
        graph.proto.output = self.model().graph.unwrap().output;
        graph.spell_out_for_tract();
        let model = tract_onnx::onnx().model_for_proto_model(&graph.model())?;
        let outputs =
            model.into_runnable()?.run(tvec![Tensor::from_shape(&self.dims, input)?.into()])?;
        let flat = |t: &Tensor| Ok(t.cast_to::<f32>()?.try_as_plain_ram()?.as_slice()?.to_vec());
        outputs.iter().map(|output| flat(output)).collect()
    }

    /// Writes out the definitions of the operators that tract lacks, and of Celu and Swish,
    /// whose `alpha` it gets wrong.
    fn spell_out_for_tract(&mut self) {
        // The old nodes stay for now, so that new names cannot clash with theirs.
        let old = self.proto.node.clone();
        for node in old.iter().cloned() {
            match &*node.op_type {
                "ZipMap" => drop(self.node("Identity", &[&node.input[0]])),
                "Upsample" => {
                    let attrs = [
                        node.attribute[0].clone(),
                        text("coordinate_transformation_mode", "asymmetric"),
                        text("nearest_mode", "floor"),
                    ];
                    self.with("Resize", &[&node.input[0], "", &node.input[1]], &attrs);
                }
                "Celu" => {
                    let scaled = self.by("Div", &node.input[0], node.attribute[0].f);
                    let curve = self.node("Elu", &[&scaled]);
                    self.by("Mul", &curve, node.attribute[0].f);
                }
                "Swish" => {
                    let scaled = self.by("Mul", &node.input[0], node.attribute[0].f);
                    let gate = self.node("Sigmoid", &[&scaled]);
                    self.node("Mul", &[&node.input[0], &gate]);
                }
                "Scaler" => {
                    let [offset, scale] = [0, 1].map(|at| &node.attribute[at].floats);
                    let [offset, scale] = [offset, scale].map(|v| self.constant(&[v.len()], v));
                    let centred = self.node("Sub", &[&node.input[0], &offset]);
                    self.node("Mul", &[&centred, &scale]);
                }
                _ => self.proto.node.push(node.clone()),
            }
            (self.last().name, self.last().output) = (node.name, node.output);
        }
        self.proto.node.drain(..old.len());
    }

    /// Imports the model, and checks it against tract on a random input.
    pub fn checked(&mut self) -> Network {
        let network = self.import().unwrap_or_else(|error| panic!("{error}")).network;
        let input = self.values(self.dims.iter().product(), -4.0, 4.0);
        let error = difference(&run(&network, &input), &self.expected(&input).unwrap());
        assert!(error < 1e-4, "the network differs from tract by {error}");
        network
    }
}

pub fn save(bytes: &[u8]) -> NamedTempFile {
    let file = tempfile::Builder::new().suffix(".onnx").tempfile().unwrap();
    std::fs::write(&file, bytes).unwrap();
    file
}

/// Each output of an imported network, for a batch of samples.
pub fn run(network: &Network, input: &[f32]) -> Vec<Vec<f32>> {
    let mut outputs = vec![Vec::new(); network.outputs.len()];
    for sample in input.chunks(network.input_view.volume()) {
        let results = network.evaluate(&network.flatten(sample));
        for (values, output) in outputs.iter_mut().zip(&network.outputs) {
            values.extend(output.finish(&results));
        }
    }
    outputs
}

/// The worst difference, as a fraction of its output's largest value where that is above 1.
pub fn difference(actual: &[Vec<f32>], expected: &[Vec<f32>]) -> f32 {
    let lengths = |outputs: &[Vec<f32>]| outputs.iter().map(Vec::len).collect::<Vec<_>>();
    if lengths(actual) != lengths(expected) {
        return f32::INFINITY;
    }
    let errors = actual.iter().zip(expected).flat_map(|(actual, expected)| {
        let size = expected.iter().fold(1.0, |size, value| value.abs().max(size));
        actual.iter().zip(expected).map(move |(a, b)| ((a - b) / size).abs())
    });
    errors.max_by(f32::total_cmp).unwrap()
}
