//! One entry of the table of operators, and how its rules are applied to a node.

use tract_onnx::pb::NodeProto;

use super::moves::{self, MoveRule};
use super::{client, folding};
use crate::import::builder::Builder;
use crate::import::call::{Call, Operand, Sight};
use crate::import::outcome::Outcome;
use crate::import::values::{Constant, Tail, Value};
use crate::ir::Function;

type Rule = fn(&mut Builder, &Call) -> Outcome<Value>;
/// Gives `None` where the client cannot do this use of the operator.
type ClientRule = fn(&mut Builder, &Call) -> Outcome<Option<Tail>>;
type ClassesRule = fn(&Call) -> Option<Vec<String>>;

/// What an operator does to its operands.
#[derive(Clone, Copy)]
pub enum Meaning {
    /// It only moves elements: of constants, on the server or on the client.
    Moves(MoveRule),
    /// One rule serves constants and encrypted tensors.
    Arithmetic(Rule),
    /// The rule needs an encrypted operand.
    Layer(Rule),
    /// A function of each element of one encrypted operand.
    Activation(fn(&Call) -> Outcome<Function>),
    /// It reads only dimensions, which are known even for an encrypted tensor.
    Measures(fn(&Call) -> Outcome<Value>),
    /// The server cannot do it.
    ClientOnly,
    /// The same, for an operator with several outputs.
    Ends(fn(&mut Builder, &Call) -> Outcome<Vec<Tail>>),
    /// It makes a constant, and may read only constants.
    Literal(fn(&Call) -> Outcome<Constant>),
    /// It may read only constants, and tract evaluates it.
    ConstantOnly,
}

/// All that the importer knows of one operator.
#[derive(Clone, Copy)]
pub struct Operator {
    pub name: &'static str,
    is_ml: bool,
    attributes: &'static [&'static str],
    meaning: Meaning,
    client: Option<ClientRule>,
    classes: Option<ClassesRule>,
    /// The most that its operands can be seen through it.
    sight: Sight,
}

/// An operator of ONNX's main domain, with the attributes that its rule understands.
pub const fn op(
    name: &'static str,
    attributes: &'static [&'static str],
    meaning: Meaning,
) -> Operator {
    let (client, classes) = (None, None);
    Operator { name, is_ml: false, attributes, meaning, client, classes, sight: Sight::Final }
}

impl Operator {
    /// It belongs to the domain `ai.onnx.ml`.
    pub const fn ml(self) -> Self {
        Self { is_ml: true, ..self }
    }

    /// The client can do it after decryption.
    pub const fn client(self, rule: ClientRule) -> Self {
        Self { client: Some(rule), ..self }
    }

    /// What it hides of its operands, though the client can do some or all of it.
    pub const fn hides(self, sight: Sight) -> Self {
        Self { sight, ..self }
    }

    /// What it hides of its operands.
    pub fn sight(&self) -> Sight {
        match (self.meaning, self.client) {
            (Meaning::Arithmetic(_) | Meaning::Layer(_), None) => Sight::Hidden,
            _ => self.sight,
        }
    }

    /// Its nodes hold the model's class names.
    pub const fn names_classes(self, rule: ClassesRule) -> Self {
        Self { classes: Some(rule), ..self }
    }

    /// Whether the node is of this operator.
    pub fn matches(&self, node: &NodeProto) -> bool {
        let domains: &[&str] = if self.is_ml { &["ai.onnx.ml"] } else { &["", "ai.onnx"] };
        node.op_type == self.name && domains.contains(&&*node.domain)
    }

    /// Whether it may read data that depends on the model's input.
    pub fn takes_secrets(&self) -> bool {
        !matches!(self.meaning, Meaning::Literal(_) | Meaning::ConstantOnly)
    }

    /// Whether its result depends on its operands' values, and not on their dimensions alone.
    pub fn reads_values(&self) -> bool {
        !matches!(self.meaning, Meaning::Measures(_))
    }

    /// An attribute that the rule does not understand. A later opset may add one, and to ignore
    /// it could give a wrong answer.
    pub fn unknown_attribute<'a>(&self, node: &'a NodeProto) -> Option<&'a str> {
        // ONNX leaves names that start with two underscores to tools, and old exporters left hints.
        let is_hint = |name: &str| name.starts_with("__") || name == "consumed_inputs";
        let mut names = node.attribute.iter().map(|attribute| &*attribute.name);
        let unknown = names.find(|name| !self.attributes.contains(name) && !is_hint(name));
        unknown.filter(|_| self.takes_secrets())
    }

    /// The node's outputs, as the server has them.
    pub fn on_server(&self, builder: &mut Builder, call: &Call) -> Outcome<Vec<Value>> {
        let fold = || {
            let refusal = "it must read data that depends on the model's input";
            Outcome::Ok(Value::from(folding::fold(call)?.ok_or(refusal)?))
        };
        let value = match self.meaning {
            Meaning::Moves(rule) => return moves::on_server(builder, call, rule),
            Meaning::Arithmetic(rule) => rule(builder, call)?,
            Meaning::Measures(rule) => rule(call)?,
            Meaning::Literal(rule) => rule(call)?.into(),
            Meaning::ConstantOnly => fold()?,
            _ if !call.operands.iter().any(Operand::is_secret) => fold()?,
            Meaning::Layer(rule) => rule(builder, call)?,
            Meaning::Activation(rule) => builder.apply(call.encrypted(0)?, rule(call)?).into(),
            Meaning::ClientOnly | Meaning::Ends(_) => {
                return Err("it runs only on the client, at the end of a model".into());
            }
        };
        Ok(vec![value])
    }

    /// The node's outputs as the client would work them out, or none if it cannot or need not.
    pub fn on_client(
        &self,
        builder: &mut Builder,
        call: &Call,
        is_wanted: bool,
    ) -> Outcome<Vec<Tail>> {
        let must = matches!(self.meaning, Meaning::ClientOnly | Meaning::Ends(_));
        if !(is_wanted || must) || !call.operands.iter().any(Operand::is_secret) {
            return Ok(Vec::new());
        }
        let own = self.client.map(|rule| rule(builder, call)).transpose()?.flatten();
        let tails = match (own, self.meaning) {
            (Some(tail), _) => vec![tail],
            (_, Meaning::Moves(rule)) => moves::on_client(call, rule)?,
            (_, Meaning::Ends(rule)) => rule(builder, call)?,
            (_, Meaning::Activation(rule)) => {
                Vec::from_iter(client::activation(builder, call, rule(call)?))
            }
            _ => Vec::new(),
        };
        Ok(if tails.iter().all(Tail::fits) { tails } else { Vec::new() })
    }

    /// The class names that the node holds, if it does.
    pub fn classes(&self, call: &Call) -> Option<Vec<String>> {
        self.classes?(call)
    }
}
