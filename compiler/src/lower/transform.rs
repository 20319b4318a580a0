//! The instructions of one baby-step giant-step transform.

use std::collections::{BTreeMap, HashMap};

use hyphen_plans::program::{Giant, Op, RotationKind, Transform, Value};
use hyphen_plans::weights::LinearMap;

use super::builder::{At, Builder, Tensor};
use super::chunks::{baby_chunks, sums_in_order};
use super::plaintexts::Plaintexts;
use crate::packing::{Bsgs, Hoisting, Term, outer_start};
use crate::schedule::{CHUNK_INPUTS, Scale};

#[derive(Clone, Copy)]
pub enum Role<'a> {
    Weights {
        map: &'a LinearMap,
        /// The paper's fused block: each input is used up as soon as it is made.
        is_fused: bool,
    },
    Mask,
}

/// Ciphertexts by ciphertext index and rotation.
type ByStep = BTreeMap<(u32, u32), Value>;

pub struct TransformEmitter<'a> {
    builder: &'a mut Builder,
    plaintexts: Plaintexts<'a>,
    transform: &'a Bsgs,
    role: Role<'a>,
    /// Whether the paper counts its rotations.
    is_convolution: bool,
    input_scale: Scale,
    at: At,
}

impl<'a> TransformEmitter<'a> {
    pub fn new(
        builder: &'a mut Builder,
        transform: &'a Bsgs,
        role: Role<'a>,
        is_convolution: bool,
        input_scale: Scale,
        at: At,
    ) -> Self {
        let weights = if let Role::Weights { map, .. } = role { Some(map) } else { None };
        let plaintexts = Plaintexts::new(builder, transform, weights, at.scale - input_scale);
        Self { builder, plaintexts, transform, role, is_convolution, input_scale, at }
    }

    pub fn emit(mut self, input: &Tensor) -> Tensor {
        self.builder.next_phase();
        let mut output = match self.transform.hoisting {
            Hoisting::Single => self.single_hoisted(input),
            Hoisting::Double { imaginary } => self.double_hoisted(input, imaginary),
        };
        // A ciphertext whose weights are all zero has no terms.
        for target in self.transform.to.ciphertexts() {
            output.entry(target).or_insert_with(|| {
                let terms = input.values().take(1).map(|&value| (value, 0.0)).collect();
                self.builder.push(Op::Combine { terms, constant: 0.0 }, self.at)
            });
        }
        output
    }

    fn double_hoisted(&mut self, input: &Tensor, imaginary: Option<u32>) -> Tensor {
        let Bsgs { terms, babies, giants, .. } = self.transform;
        let (mut targets, mut outputs) = (Vec::new(), Vec::new());
        for of_target in terms.chunk_by(|a, b| a.target == b.target) {
            let mut link = |(giant, step): (u32, u32)| {
                let own = of_target.iter().filter(|term| term.giant == giant).map(|&term| {
                    let baby = babies.partition_point(|&baby| baby < (term.source, term.baby));
                    (baby as u32, self.plaintexts.get(self.builder, term))
                });
                Giant { terms: own.collect(), step }
            };
            let chain = self.transform.horner_chain(of_target[0].target);
            outputs.push(chain.into_iter().map(&mut link).collect());
            targets.push(of_target[0].target);
        }
        let op = Op::Transform(Transform {
            babies: babies.iter().map(|(source, step)| (input[source], *step)).collect(),
            outputs,
            imaginary,
            baby_kind: self.kind(babies.iter().map(|baby| baby.1)),
            giant_kind: self.kind(giants.iter().map(|giant| giant.1)),
        });
        targets.into_iter().zip(self.builder.push_many(op, self.at)).collect()
    }

    fn single_hoisted(&mut self, input: &Tensor) -> Tensor {
        let Bsgs { terms, giants, shared_bits, .. } = self.transform;
        let is_fused = matches!(self.role, Role::Weights { is_fused: true, .. });
        let chunks =
            baby_chunks(self.transform, if is_fused { 1 << shared_bits } else { CHUNK_INPUTS });
        let is_unrotated = giants.iter().all(|giant| giant.1 == 0);
        // Each ciphertext that a mask treats alone gets its own instruction, and so can go ahead.
        let is_separate =
            is_unrotated && matches!(self.role, Role::Mask) && terms.len() == giants.len();
        let products_finish = is_separate || is_unrotated && chunks.len() == 1;
        let at = if products_finish { self.at } else { self.at.unrescaled() };

        let mut sums = ByStep::new();
        for babies in chunks {
            let rotated = self.baby_steps(babies, input);
            self.add_products(&rotated, is_separate, at, &mut sums);
        }
        self.builder.next_phase();
        let sums = Vec::from_iter(sums);
        let finish = |own: &[((u32, u32), Value)]| {
            let terms: Vec<_> = own.iter().map(|&((_, giant), value)| (value, giant)).collect();
            let value = match terms[..] {
                [(value, 0)] if products_finish || !self.at.rescale => value,
                [(value, 0)] => self.builder.sum(&[value], self.at),
                _ => {
                    let kind = self.kind(terms.iter().map(|term| term.1));
                    self.builder.push(Op::RotateSum { terms, kind }, self.at)
                }
            };
            (own[0].0.0, value)
        };
        sums.chunk_by(|a, b| a.0.0 == b.0.0).map(finish).collect()
    }

    fn baby_steps(&mut self, babies: &[(u32, u32)], input: &Tensor) -> HashMap<(u32, u32), Value> {
        let at = At { scale: self.input_scale, ..self.at.unrescaled() };
        let mut rotated = HashMap::new();
        for of_source in babies.chunk_by(|a, b| a.0 == b.0) {
            let input = input[&of_source[0].0];
            let (still, moving) = of_source.split_at(usize::from(of_source[0].1 == 0));
            rotated.extend(still.iter().map(|&baby| (baby, input)));
            if !moving.is_empty() {
                let steps: Vec<_> = moving.iter().map(|baby| baby.1).collect();
                let kind = self.kind(steps.iter().copied());
                let values = self.builder.push_many(Op::Rotate { input, steps, kind }, at);
                rotated.extend(moving.iter().copied().zip(values));
            }
        }
        rotated
    }

    /// Adds to each sum its terms that read one of the `rotated` inputs.
    fn add_products(
        &mut self,
        rotated: &HashMap<(u32, u32), Value>,
        is_separate: bool,
        at: At,
        sums: &mut ByStep,
    ) {
        let is_ready = |term: &Term| rotated.contains_key(&(term.source, term.baby));
        let terms: Vec<_> = self.transform.terms.iter().copied().filter(is_ready).collect();
        let (groups, per_instruction) = sums_in_order(self.transform, &terms);
        for chunk in groups.chunks(if is_separate { 1 } else { per_instruction }) {
            let mut product = |&term: &Term| {
                (rotated[&(term.source, term.baby)], self.plaintexts.get(self.builder, term))
            };
            let products = chunk.iter().map(|group| group.iter().map(&mut product).collect());
            let op = Op::Products { sums: products.collect() };
            for (group, value) in chunk.iter().zip(self.builder.push_many(op, at)) {
                let total = sums.entry((group[0].target, group[0].giant));
                total
                    .and_modify(|sum| *sum = self.builder.sum(&[*sum, value], at))
                    .or_insert(value);
            }
        }
    }

    /// Steps that move whole channels are summing them; any other brings a tap into place.
    fn kind(&self, mut steps: impl Iterator<Item = u32>) -> RotationKind {
        let plane = 1 << outer_start(&self.transform.from.slot_bits);
        match self.role {
            _ if !self.is_convolution => RotationKind::Other,
            Role::Mask => RotationKind::Ir,
            Role::Weights { .. } if steps.all(|step| step % plane == 0) => RotationKind::Ras,
            Role::Weights { .. } => RotationKind::Slide,
        }
    }
}
