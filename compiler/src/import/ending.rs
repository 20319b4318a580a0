//! Finds the end of a model: the nodes that the client could run, and the tensors that it may see.

use std::collections::{HashMap, HashSet};

use super::call::Sight;
use super::file::Source;
use super::operators;

pub struct Ending<'a> {
    sights: HashMap<&'a str, Sight>,
    /// The tensors from which the client's operators alone lead to some output.
    wanted: HashSet<&'a str>,
}

impl<'a> Ending<'a> {
    pub fn of(source: &'a Source) -> Self {
        let outputs = source.outputs.iter().map(|name| &**name);
        let sights = outputs.clone().map(|name| (name, Sight::Final)).collect();
        let mut ending = Self { sights, wanted: outputs.collect() };
        for node in source.nodes.iter().rev() {
            let operator = operators::find(node, true);
            if operator.is_some_and(|operator| !operator.reads_values()) {
                continue;
            }
            let own = operator.map_or(Sight::Hidden, |operator| operator.sight());
            let later = node.output.iter().filter_map(|name| ending.sights.get(&**name).copied());
            let Some(sight) = later.min().map(|later| later.min(own)) else { continue };
            let is_wanted = own != Sight::Hidden && ending.wants(&node.output);
            for name in &node.input {
                ending.sights.entry(name).and_modify(|old| *old = sight.min(*old)).or_insert(sight);
                ending.wanted.extend(is_wanted.then_some(&**name));
            }
        }
        ending
    }

    pub fn sight(&self, name: &str) -> Sight {
        self.sights.get(name).copied().unwrap_or_default()
    }

    /// Whether the client might have a use for one of these tensors.
    pub fn wants(&self, names: &[String]) -> bool {
        names.iter().any(|name| self.wanted.contains(&**name))
    }
}
