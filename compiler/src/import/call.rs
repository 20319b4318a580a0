//! One node of the model, with its operands and attributes.

use std::cell::Cell;

use tract_onnx::pb::attribute_proto::AttributeType;
use tract_onnx::pb::{AttributeProto, NodeProto};

use super::file::Source;
use super::outcome::{Outcome, require};
use super::values::{Constant, Encrypted, Tail, Value};

/// What stands between a tensor and the model's outputs, on the worst of its paths.
/// It decides whether the client may see the tensor.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sight {
    /// A learnt layer, or something else that only the server does.
    #[default]
    Hidden,
    /// A sum over an axis.
    Pooled,
    /// Nothing that the client could not do.
    Final,
}

/// A tensor of the model. Near the end it may have both forms, and its readers decide which is used.
#[derive(Clone, Default)]
pub struct Operand {
    /// How the server gets it, unless only the client can.
    pub value: Option<Value>,
    /// How the client gets it, if it follows one of the client's operators.
    pub tail: Option<Tail>,
    pub sight: Sight,
}

/// What an operator's rule sees. Encrypted operands hold one sample of the batch.
pub struct Call<'a> {
    pub node: &'a NodeProto,
    pub source: &'a Source,
    /// An optional input that is left out has neither form.
    pub operands: Vec<Operand>,
    /// The size of the batch that the model was exported with.
    pub batch: usize,
    /// Set when the node does not treat the samples of that batch separately.
    pub mixes_batch: Cell<bool>,
}

impl Operand {
    pub fn dims(&self) -> Option<&[usize]> {
        self.value.as_ref().map(Value::dims).or(self.tail.as_ref().map(|tail| &*tail.dims))
    }

    /// Whether the server cannot have it.
    pub fn is_client_only(&self) -> bool {
        self.tail.is_some() && self.value.is_none()
    }

    /// Whether it depends on the model's input.
    pub fn is_secret(&self) -> bool {
        self.tail.is_some() || matches!(self.value, Some(Value::Encrypted(_)))
    }
}

impl Call<'_> {
    pub fn has(&self, position: usize) -> bool {
        self.dims(position).is_ok()
    }

    pub fn dims(&self, position: usize) -> Outcome<&[usize]> {
        self.operands.get(position).and_then(Operand::dims).ok_or_else(|| missing(position))
    }

    /// An operand's dimensions as the model sees them, with the whole batch.
    pub fn model_dims(&self, position: usize) -> Outcome<Vec<usize>> {
        let mut dims = self.dims(position)?.to_vec();
        if let Some(first) = dims.first_mut().filter(|_| self.operands[position].is_secret()) {
            *first *= self.batch;
        }
        Ok(dims)
    }

    pub fn value(&self, position: usize) -> Outcome<&Value> {
        self.operands.get(position).and_then(|o| o.value.as_ref()).ok_or_else(|| missing(position))
    }

    pub fn tail(&self, position: usize) -> Option<&Tail> {
        self.operands.get(position)?.tail.as_ref()
    }

    pub fn encrypted(&self, position: usize) -> Outcome<&Encrypted> {
        match self.value(position)? {
            Value::Encrypted(tensor) => Ok(tensor),
            Value::Constant(_) => {
                Err(format!("only input {} may depend on the model's input", position + 1))
            }
        }
    }

    /// An operand that must be a constant. `role` names it in the refusal.
    pub fn constant(&self, position: usize, role: &str) -> Outcome<&Constant> {
        self.dims(position)?;
        match &self.operands[position].value {
            Some(Value::Constant(constant)) => Ok(constant),
            _ => Err(format!("its {role} must be constant")),
        }
    }

    pub fn optional(&self, position: usize, role: &str) -> Outcome<Option<&Constant>> {
        self.has(position).then(|| self.constant(position, role)).transpose()
    }

    /// Integers that were an attribute in older opsets and are an input in newer ones.
    pub fn list(&self, name: &str, position: usize) -> Outcome<Option<Vec<i64>>> {
        let input = self.optional(position, name)?.map(Constant::integers);
        Ok(input.or_else(|| self.ints(name).map(<[i64]>::to_vec)))
    }

    /// The same for one number.
    pub fn number(&self, name: &str, position: usize) -> Outcome<Option<f64>> {
        match self.optional(position, name)? {
            Some(constant) => {
                constant.uniform().map(Some).ok_or(format!("{name} is not one number"))
            }
            None => Ok(self.attribute(name).map(|attribute| attribute.f.into())),
        }
    }

    pub fn attribute(&self, name: &str) -> Option<&AttributeProto> {
        self.node.attribute.iter().find(|attribute| attribute.name == name)
    }

    pub fn int(&self, name: &str, default: i64) -> i64 {
        self.attribute(name).map_or(default, |attribute| attribute.i)
    }

    pub fn flag(&self, name: &str) -> bool {
        self.int(name, 0) != 0
    }

    pub fn ints(&self, name: &str) -> Option<&[i64]> {
        self.attribute(name).map(|attribute| &*attribute.ints)
    }

    pub fn float(&self, name: &str, default: f32) -> Outcome<f32> {
        let value = self.attribute(name).map_or(default, |attribute| {
            if attribute.r#type == AttributeType::Int as i32 {
                attribute.i as f32
            } else {
                attribute.f
            }
        });
        require!(value.is_finite(), "{name} is {value}");
        Ok(value)
    }

    pub fn text(&self, name: &str) -> Option<String> {
        self.attribute(name).map(|attribute| String::from_utf8_lossy(&attribute.s).into())
    }

    /// Stops a batched import unless the node keeps the samples apart along the first axis.
    pub fn keeps_batch(&self, keeps: bool) -> Outcome<()> {
        if self.batch > 1 && !keeps && self.operands.iter().any(Operand::is_secret) {
            self.mixes_batch.set(true);
            return Err("it mixes the samples of a batch".into());
        }
        Ok(())
    }

    /// The same for a node that broadcasts its operands against each other.
    pub fn broadcast_keeps_batch(&self) -> Outcome<()> {
        let ranks = self.operands.iter().filter_map(Operand::dims).map(<[usize]>::len);
        let rank = ranks.max().unwrap_or(0);
        self.keeps_batch(self.operands.iter().all(|operand| match operand.dims() {
            Some(dims) if dims.len() == rank => dims.first().is_none_or(|&first| first == 1),
            _ => !operand.is_secret(),
        }))
    }
}

fn missing(position: usize) -> String {
    format!("input {} is missing", position + 1)
}

/// An axis that may count from the end.
pub fn axis(raw: i64, rank: usize) -> Outcome<usize> {
    let axis = if raw < 0 { raw + rank as i64 } else { raw };
    require!((0..rank as i64).contains(&axis), "axis {raw} is outside a tensor of {rank} axes");
    Ok(axis as usize)
}

/// Several of them, all different.
pub fn axes(raw: &[i64], rank: usize) -> Outcome<Vec<usize>> {
    let mut axes = Vec::new();
    for &entry in raw {
        let axis = axis(entry, rank)?;
        require!(!axes.contains(&axis), "axis {entry} is named twice");
        axes.push(axis);
    }
    Ok(axes)
}

/// Sizes, none of them negative.
pub fn sizes(raw: &[i64], name: &str) -> Outcome<Vec<usize>> {
    let size = |&n: &i64| usize::try_from(n).map_err(|_| format!("{name} holds {n}"));
    raw.iter().map(size).collect()
}
