//! A tensor that the client can work out after decryption.

use std::rc::Rc;

use hyphen_plans::tail::{MAX_STEPS, Step, Term};
use hyphen_plans::tensor::View;

use super::{Placement, index};
use crate::ir::NodeId;

/// Steps from a decrypted node to a tensor of the model.
#[derive(Clone)]
pub struct Tail {
    pub node: NodeId,
    pub view: View,
    steps: Vec<Step>,
    /// Each element in terms of the last step's values. Kept apart from the steps, so that
    /// reordering and scaling merge, and so that two tails with the same steps can be joined.
    pub terms: Rc<[Term]>,
    /// How many values the last step makes.
    made: usize,
    pub dims: Vec<usize>,
}

impl Tail {
    /// Whether a plan can hold its steps.
    pub fn fits(&self) -> bool {
        self.steps().len() < MAX_STEPS
    }

    pub fn new(node: NodeId, placement: &Placement) -> Self {
        let (dims, made) = (placement.dims.clone(), placement.table.len());
        let (view, terms) = match placement.view() {
            Some(view) => (view, copies(0..made as u32)),
            None => (View::contiguous(dims.clone()), copies(placement.table.iter().copied())),
        };
        Self { node, view, steps: Vec::new(), terms, made, dims }
    }

    /// All the client's steps.
    pub fn steps(&self) -> Vec<Step> {
        let mut steps = self.steps.clone();
        if self.terms != copies(0..self.made as u32) {
            steps.push(Step::Pick(self.terms.to_vec()));
        }
        steps
    }

    /// Adds a step that makes a tensor of these dimensions.
    pub fn then(&self, step: Step, dims: Vec<usize>) -> Self {
        let (mut steps, made) = (self.steps(), dims.iter().product());
        steps.push(step);
        let (node, view) = (self.node, self.view.clone());
        Self { node, view, steps, terms: copies(0..made as u32), made, dims }
    }

    pub fn with_terms(&self, dims: Vec<usize>, terms: impl Iterator<Item = Term>) -> Self {
        Self { dims, terms: terms.collect(), ..self.clone() }
    }

    /// The elements that a table names, and zero where it names none.
    pub fn gather(&self, dims: Vec<usize>, table: &[u32]) -> Self {
        let term = |&at: &u32| match at {
            index::NONE => Term { index: 0, scale: 0.0, offset: 0.0 },
            _ => self.terms[at as usize],
        };
        self.with_terms(dims, table.iter().map(term))
    }

    /// Whether the terms of both read the same values.
    pub fn shares_steps(&self, other: &Self) -> bool {
        self.node == other.node && self.view == other.view && self.steps == other.steps
    }

    /// Whether every element is a whole number, so that a cast to integers changes nothing.
    pub fn is_integral(&self) -> bool {
        let whole = |value: &f32| value.fract() == 0.0;
        let integers = match self.steps.last() {
            Some(Step::ArgMax { .. }) => true,
            Some(Step::Lookup(table)) => table.iter().all(whole),
            _ => false,
        };
        integers && self.terms.iter().all(|term| whole(&term.scale) && whole(&term.offset))
    }
}

fn copies(indices: impl Iterator<Item = u32>) -> Rc<[Term]> {
    indices.map(|index| Term { index, scale: 1.0, offset: 0.0 }).collect()
}
