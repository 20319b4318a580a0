//! A tensor that the client can work out after decryption.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use hyphen_plans::tail::{Binary, MAX_STEPS, Output, Step, Term};
use hyphen_plans::tensor::View;

use super::{Placement, index};
use crate::ir::{Function, NodeId};

/// A stage takes at most this many steps: its own, and a recall and a pick for each operand.
const STEPS_PER_STAGE: usize = 5;

/// A tensor of the model, in terms of the values of one stage.
#[derive(Clone)]
pub struct Tail {
    stage: Rc<Stage>,
    /// Kept apart from the stage, so that reordering and scaling merge.
    pub terms: Rc<[Term]>,
    pub dims: Vec<usize>,
}

struct Stage {
    origin: Origin,
    count: usize,
    is_integral: bool,
    is_decoded: bool,
}

enum Origin {
    Decrypted(NodeId, View),
    Constant(Vec<f32>),
    /// A step on one tail. Any stage that it names stands for the second.
    Step(Step, Tail, Option<Tail>),
}

impl Tail {
    pub fn new(node: NodeId, placement: &Placement) -> Self {
        let (dims, view) = (&placement.dims, placement.view());
        let read = view.clone().unwrap_or_else(|| View::contiguous(dims.clone()));
        let tail = Self::of(Origin::Decrypted(node, read), dims.clone(), false, false);
        if view.is_some() { tail } else { tail.gather(dims.clone(), &placement.table) }
    }

    pub fn constant(dims: Vec<usize>, values: Vec<f32>) -> Self {
        let is_integral = values.iter().all(|value| value.fract() == 0.0);
        Self::of(Origin::Constant(values), dims, is_integral, false)
    }

    fn of(origin: Origin, dims: Vec<usize>, is_integral: bool, is_decoded: bool) -> Self {
        let count = dims.iter().product();
        let terms =
            (0..count as u32).map(|index| Term { index, scale: 1.0, offset: 0.0 }).collect();
        Self { stage: Rc::new(Stage { origin, count, is_integral, is_decoded }), terms, dims }
    }

    /// Adds a step that makes a tensor of these dimensions.
    pub fn then(&self, step: Step, dims: Vec<usize>) -> Self {
        let is_integral = match &step {
            Step::ArgMax { .. } | Step::Rank { .. } | Step::Round(_) => true,
            Step::Lookup(table) => table.iter().all(|value| value.fract() == 0.0),
            Step::Reduce(..) => self.is_integral(),
            _ => false,
        };
        let decodes = matches!(
            step,
            Step::Sigmoid | Step::Softmax(_) | Step::LogSoftmax(_) | Step::Map(Function::Exp)
        );
        let is_decoded = decodes || is_integral || self.is_decoded();
        Self::of(Origin::Step(step, self.clone(), None), dims, is_integral, is_decoded)
    }

    /// Adds a step that reads another tail too, in place of the stage that it names.
    pub fn with(&self, step: Step, other: &Self, dims: Vec<usize>) -> Self {
        let is_integral = match step {
            Step::Zip(operation, _) if operation.compares() => true,
            Step::Zip(Binary::Div | Binary::Pow, _) => false,
            Step::Take(_) => other.is_integral(),
            _ => self.is_integral() && other.is_integral(),
        };
        // A gate times what it gates is an activation, and weights may follow it.
        let is_decoded = match step {
            Step::Zip(Binary::Mul, _) => self.is_decoded() && other.is_decoded(),
            _ => self.is_decoded() || other.is_decoded(),
        };
        Self::of(
            Origin::Step(step, self.clone(), Some(other.clone())),
            dims,
            is_integral,
            is_decoded,
        )
    }

    pub fn map(&self, function: Function) -> Self {
        self.then(Step::Map(function), self.dims.clone())
    }

    /// Combines it with a tail of the same dimensions, element by element.
    pub fn zip(&self, operation: Binary, other: &Self) -> Self {
        self.with(Step::Zip(operation, 0), other, self.dims.clone())
    }

    fn with_terms(&self, dims: Vec<usize>, terms: impl Iterator<Item = Term>) -> Self {
        Self { stage: self.stage.clone(), dims, terms: terms.collect() }
    }

    pub fn reshaped(&self, dims: Vec<usize>) -> Self {
        Self { dims, ..self.clone() }
    }

    /// `scale * x + offset`, with a pair for each element.
    pub fn lines(&self, lines: impl Iterator<Item = (f32, f32)>) -> Self {
        let terms = self.terms.iter().zip(lines).map(|(term, (scale, offset))| Term {
            index: term.index,
            scale: scale * term.scale,
            offset: scale * term.offset + offset,
        });
        self.with_terms(self.dims.clone(), terms)
    }

    pub fn affine(&self, scale: f32, offset: f32) -> Self {
        self.lines(std::iter::repeat((scale, offset)))
    }

    /// The elements that a table names, and zero where it names none.
    pub fn gather(&self, dims: Vec<usize>, table: &[u32]) -> Self {
        let term = |&at: &u32| match at {
            index::NONE => Term { index: 0, scale: 0.0, offset: 0.0 },
            _ => self.terms[at as usize],
        };
        self.with_terms(dims, table.iter().map(term))
    }

    /// Repeats it to fill dimensions that it broadcasts to.
    pub fn spread(&self, dims: &[usize]) -> Self {
        self.gather(dims.to_vec(), &index::broadcast(&self.dims, dims))
    }

    /// The elements of both, end to end.
    pub fn followed_by(&self, other: &Self) -> Self {
        let dims = vec![self.terms.len() + other.terms.len()];
        if Rc::ptr_eq(&self.stage, &other.stage) {
            return self.with_terms(dims, self.terms.iter().chain(&*other.terms).copied());
        }
        self.with(Step::Append(0), other, dims)
    }

    /// Whether every element is a whole number, so that a cast to integers changes nothing.
    pub fn is_integral(&self) -> bool {
        let whole = |term: &Term| term.scale.fract() == 0.0 && term.offset.fract() == 0.0;
        self.stage.is_integral && self.terms.iter().all(whole)
    }

    /// Whether it comes from probabilities, classes or exponentials. Constants that follow those
    /// are a model's units and anchors, and no layer's weights.
    pub fn is_decoded(&self) -> bool {
        self.stage.is_decoded
    }

    /// Whether a plan can hold it as an output, which starts from a decrypted tensor.
    pub fn fits(&self) -> bool {
        let is_decrypted = |stage: &&Stage| matches!(stage.origin, Origin::Decrypted(..));
        self.is_short() && self.stages().iter().any(is_decrypted)
    }

    /// Whether a plan has room for its steps.
    pub fn is_short(&self) -> bool {
        (self.stages().len() + 1) * STEPS_PER_STAGE <= MAX_STEPS
    }

    /// Every stage that it needs, each after its operands.
    fn stages(&self) -> Vec<&Stage> {
        fn visit<'a>(
            stage: &'a Stage,
            seen: &mut HashSet<*const Stage>,
            order: &mut Vec<&'a Stage>,
        ) {
            if seen.insert(stage) {
                if let Origin::Step(_, first, second) = &stage.origin {
                    second.iter().chain([first]).for_each(|tail| visit(&tail.stage, seen, order));
                }
                order.push(stage);
            }
        }
        let mut order = Vec::new();
        visit(&self.stage, &mut HashSet::new(), &mut order);
        order
    }

    /// The output that gives this tensor. `tensor` numbers the nodes that the client decrypts.
    pub fn output(&self, name: &str, mut tensor: impl FnMut(NodeId) -> usize) -> Output {
        let mut stages = self.stages();
        stages.sort_by_key(|stage| !matches!(stage.origin, Origin::Decrypted(..)));
        let Origin::Decrypted(node, view) = &stages[0].origin else {
            unreachable!("a tail that fits has a decrypted stage")
        };
        let mut output = Output::new(name.into(), tensor(*node), view.clone());
        let mut places = HashMap::from([(std::ptr::from_ref(stages[0]), 0)]);
        for stage in stages.into_iter().skip(1) {
            let step = match &stage.origin {
                Origin::Decrypted(node, view) => {
                    Step::Read { tensor: tensor(*node), view: view.clone() }
                }
                Origin::Constant(values) => Step::Constant(values.clone()),
                Origin::Step(step, first, second) => {
                    let at =
                        second.as_ref().map_or(0, |tail| tail.fetch(&mut output.steps, &places));
                    first.fetch(&mut output.steps, &places);
                    match *step {
                        Step::Zip(operation, _) => Step::Zip(operation, at),
                        Step::Append(_) => Step::Append(at),
                        Step::Take(_) => Step::Take(at),
                        _ => step.clone(),
                    }
                }
            };
            output.steps.push(step);
            places.insert(stage, output.steps.len());
        }
        self.fetch(&mut output.steps, &places);
        if self.dims != output.view.dims {
            output.dims.clone_from(&self.dims);
        }
        output
    }

    /// Adds the steps that make this tensor the latest stage, and gives that stage.
    fn fetch(&self, steps: &mut Vec<Step>, places: &HashMap<*const Stage, usize>) -> usize {
        let place = places[&Rc::as_ptr(&self.stage)];
        if place != steps.len() {
            steps.push(Step::Recall(place));
        }
        let is_copy =
            |(term, index): (&Term, u32)| *term == Term { index, scale: 1.0, offset: 0.0 };
        if self.terms.len() != self.stage.count || !self.terms.iter().zip(0..).all(is_copy) {
            steps.push(Step::Pick(self.terms.to_vec()));
        }
        steps.len()
    }
}
