//! Visits the model's nodes in order, and collects every one that is refused.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};

use hyphen_plans::weights::LinearMap;
use tract_onnx::pb::NodeProto;

use super::builder::Builder;
use super::call::{Call, Operand};
use super::ending::Ending;
use super::error::{Cause, RefusedNode};
use super::file::{Source, is_quantised, node_name};
use super::limits::MAX_TOTAL;
use super::operators::{self, Operator};
use super::outcome::{Outcome, require};
use super::values::{Placement, Value};
use crate::ir::{Network, Op};

/// The result of one walk.
pub struct Imported {
    pub network: Network,
    /// The class names that the graph itself holds.
    pub classes: Vec<String>,
    /// The size of all the maps that no convolution could express.
    pub rearranged: usize,
    /// The placement of the input that the first window asked for.
    pub wanted_input: Option<Placement>,
}

/// Why a walk gave no network.
pub enum Stop {
    /// A node works across the axis that was taken for the batch.
    MixesBatch,
    Failed(Cause),
}

impl Stop {
    pub fn into_cause(self) -> Cause {
        match self {
            Self::MixesBatch => Cause::Graph("it mixes the samples of a batch".into()),
            Self::Failed(cause) => cause,
        }
    }
}

struct Walk<'a> {
    source: &'a Source,
    builder: Builder,
    ending: Ending<'a>,
    /// Every tensor so far, except those that a refused node should have made.
    known: HashMap<&'a str, Operand>,
    /// The tensors whose values depend on the input, known or not.
    secret: HashSet<&'a str>,
    /// For each tensor that only the client can have, the node that made it so.
    client_only: HashMap<&'a str, usize>,
    /// Reasons, by the node's position.
    refused: HashMap<usize, String>,
    classes: Vec<String>,
    /// The number of elements that the nodes have made.
    elements: usize,
}

/// Imports one sample of a model that was exported for `batch` of them.
pub fn run(source: &Source, inputs: &[Placement], batch: usize) -> Result<Imported, Stop> {
    let names: Vec<_> = source.inputs.iter().map(|input| &*input.name).collect();
    let (builder, tensors) =
        Builder::new(&names, inputs).map_err(|reason| Stop::Failed(Cause::Input(reason)))?;
    let operand = |value| Operand { value: Some(value), ..Operand::default() };
    let stored = source.initializers.iter();
    let stored = stored.map(|(name, value)| (&**name, operand(Value::Constant(value.clone()))));
    let mut walk = Walk {
        source,
        builder,
        ending: Ending::of(source),
        known: stored
            .chain(names.iter().copied().zip(tensors.into_iter().map(|x| operand(x.into()))))
            .collect(),
        secret: names.into_iter().collect(),
        client_only: HashMap::new(),
        refused: HashMap::new(),
        classes: Vec::new(),
        elements: 0,
    };
    for position in 0..source.nodes.len() {
        walk.visit(position, batch)?;
        if walk.elements + walk.builder.weights > MAX_TOTAL {
            let reason = format!("the model's tensors pass the limit of {MAX_TOTAL} elements");
            walk.refused.insert(position, reason);
            break;
        }
    }
    walk.finish().map_err(Stop::Failed)
}

impl<'a> Walk<'a> {
    fn visit(&mut self, position: usize, batch: usize) -> Result<(), Stop> {
        let node = &self.source.nodes[position];
        let secret = node.input.iter().any(|name| self.secret.contains(&**name));
        let operator = operators::find(node, secret);
        if secret && operator.is_none_or(Operator::reads_values) {
            self.secret.extend(node.output.iter().map(|name| &**name).filter(|n| !n.is_empty()));
        }
        let Some(operator) = operator else {
            if secret && is_quantised(&node.op_type) {
                return Err(Stop::Failed(Cause::Quantised(node.op_type.clone())));
            }
            self.refused.insert(position, String::new());
            return Ok(());
        };
        if let Some(name) = operator.unknown_attribute(node) {
            self.refused.insert(position, format!("the attribute {name} is not supported"));
            return Ok(());
        }
        let operand = |name: &String| match &**name {
            "" => Some(Operand::default()),
            name => {
                Some(Operand { sight: self.ending.sight(name), ..self.known.get(name)?.clone() })
            }
        };
        // With an operand lost to an earlier refusal, nothing more can be said of this node.
        let Some(operands) = node.input.iter().map(operand).collect() else { return Ok(()) };
        let call =
            Call { node, source: self.source, operands, batch, mixes_batch: Cell::new(false) };

        self.builder.name = node_name(node).into();
        let outcome = self.import(operator, &call, position);
        if call.mixes_batch.get() {
            return Err(Stop::MixesBatch);
        }
        if let Err(reason) = outcome {
            self.refused.insert(position, reason);
        }
        Ok(())
    }

    /// Works out the node's outputs for the server, for the client, or for both.
    fn import(&mut self, operator: &Operator, call: &Call<'a>, position: usize) -> Outcome<()> {
        let node = call.node;
        self.classes = operator.classes(call).unwrap_or(std::mem::take(&mut self.classes));
        let blocker = node.input.iter().find_map(|name| self.client_only.get(&**name).copied());
        let blocker = blocker.filter(|_| operator.reads_values());
        let is_wanted = blocker.is_some() || self.ending.wants(&node.output);
        let tails = operator.on_client(&mut self.builder, call, is_wanted)?;
        let values = match blocker {
            Some(blocker) if tails.is_empty() => {
                let reader = node_name(node);
                let reason = format!("it runs only on the client, but {reader:?} needs its result");
                self.refused.entry(blocker).or_insert(reason);
                return Ok(());
            }
            Some(_) => Vec::new(),
            None if tails.is_empty() => operator.on_server(&mut self.builder, call)?,
            None => operator.on_server(&mut self.builder, call).unwrap_or_default(),
        };

        let (mut values, mut tails) = (values.into_iter(), tails.into_iter());
        for (index, name) in node.output.iter().enumerate() {
            let mut operand =
                Operand { value: values.next(), tail: tails.next(), ..Operand::default() };
            if let Some(Value::Encrypted(tensor)) = &mut operand.value {
                tensor.author.get_or_insert_with(|| node_name(node).into());
            }
            if name.is_empty() || !self.source.used.contains(name) {
                continue;
            }
            require!(operand.dims().is_some(), "its output {} is not supported", index + 1);
            self.elements += operand.dims().map_or(0, |dims| dims.iter().product());
            if operand.value.is_none() {
                self.client_only.insert(name, blocker.unwrap_or(position));
            }
            self.known.insert(name, operand);
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Imported, Cause> {
        let nodes = self.source.nodes.iter().enumerate();
        let refused = nodes.filter_map(|(at, node)| Some(refusal(node, self.refused.remove(&at)?)));
        let refused: Vec<_> = refused.collect();
        if !refused.is_empty() {
            return Err(Cause::Nodes(refused));
        }
        let mut outputs = Vec::new();
        for name in &self.source.outputs {
            self.builder.name.clone_from(name);
            let tail = match self.known.get(&**name) {
                Some(Operand { tail: Some(tail), .. }) => tail.clone(),
                Some(Operand { value: Some(Value::Encrypted(x)), .. }) => self.builder.decrypted(x),
                _ => {
                    let reason = format!("the output {name:?} does not depend on the input");
                    return Err(Cause::Graph(reason));
                }
            };
            outputs.push((name.clone(), tail));
        }
        let wanted_input = self.builder.take_wanted_input();
        let network = self.builder.finish(&outputs);
        let volumes: Vec<_> =
            network.results.iter().map(|&id| network[id].shape.volume()).collect();
        for output in &network.outputs {
            output.validate(&volumes).map_err(Cause::Graph)?;
        }
        let sparse = network.ids().map(|id| match &network[id].op {
            Op::Linear { map: LinearMap::Sparse(sparse), .. } => sparse.starts.len(),
            // Far cheaper, but another placement may need none.
            Op::Linear { map: LinearMap::Stencil(_), .. } => 1,
            _ => 0,
        });
        let rearranged = sparse.sum();
        Ok(Imported { network, classes: self.classes, rearranged, wanted_input })
    }
}

fn refusal(node: &NodeProto, reason: String) -> RefusedNode {
    let operator = match &*node.domain {
        "" | "ai.onnx" => node.op_type.clone(),
        domain => format!("{domain}.{}", node.op_type),
    };
    RefusedNode { name: node_name(node).into(), operator, reason }
}
