//! The instructions of a linear layer.

use std::collections::{BTreeMap, HashMap};

use hyphen_kernels::WORKING_SCALE;
use hyphen_plans::program::{Op, RotationKind, Value};
use hyphen_plans::tensor::Broadcast;
use hyphen_plans::weights::{LinearMap, Recipe};

use super::builder::{At, Builder, Tensor};
use super::plaintexts::Plaintexts;
use crate::packing::{Algorithm, Bsgs, Method, RotateAndSum, Term, outer_start};
use crate::schedule::Masking;

/// The weights' part of a prime that they share with a mask.
const SHARED_WEIGHT_BITS: u8 = 26;
/// Rotated inputs that one batch of products may keep alive, and the sums in one instruction.
const BATCH_INPUTS: usize = 80;
const BATCH_SUMS: usize = 16;
/// Under PRCR, the giant steps in one instruction. Each shares plaintexts with the next.
const BATCH_GIANTS: usize = 8;

/// Emits one layer.
pub struct Linear<'a> {
    pub builder: &'a mut Builder,
    pub map: &'a LinearMap,
    pub method: &'a Method,
    /// Whether the paper counts its rotations.
    pub is_convolution: bool,
}

impl Linear<'_> {
    /// The output, at `level` and the working scale.
    pub fn emit(
        mut self,
        input: &Tensor,
        bias: Option<&Broadcast>,
        masking: Masking,
        level: u8,
    ) -> Tensor {
        let method = self.method;
        let last = At::down_to(level);
        let first = match (&method.mask, masking) {
            (None, _) => last,
            (Some(_), Masking::OwnLevel) => At::down_to(level + 1),
            (Some(_), Masking::SharedLevel) => {
                At { scale: WORKING_SCALE + SHARED_WEIGHT_BITS, ..last.unrescaled() }
            }
        };
        let mut tensor = self.pass(&method.weights, false, input, WORKING_SCALE, first);
        self.folds(&mut tensor, &method.sums(), first.after());
        if let Some(mask) = &method.mask {
            tensor = self.pass(mask, true, &tensor, first.after().scale, last);
        }
        self.folds(&mut tensor, &method.copies(), last.after());
        if let Some(bias) = bias.filter(|bias| bias.values.iter().any(|&value| value != 0.0)) {
            self.add_bias(&mut tensor, bias, last.after());
        }
        tensor
    }

    fn kind(&self, kind: RotationKind) -> RotationKind {
        if self.is_convolution { kind } else { RotationKind::Other }
    }

    /// Steps that move whole channels are summing them; any other brings a tap into place.
    fn kind_of_steps(
        &self,
        pass: &Bsgs,
        is_mask: bool,
        mut steps: impl Iterator<Item = u32>,
    ) -> RotationKind {
        let plane = 1 << outer_start(&pass.from.slot_bits);
        self.kind(match steps.all(|step| step % plane == 0) {
            _ if is_mask => RotationKind::Ir,
            true => RotationKind::Ras,
            false => RotationKind::Slide,
        })
    }

    fn pass(
        &mut self,
        pass: &Bsgs,
        is_mask: bool,
        input: &Tensor,
        input_scale: u8,
        at: At,
    ) -> Tensor {
        let weights = (!is_mask).then_some(self.map);
        let mut plaintexts = Plaintexts::new(self.builder, pass, weights, at.scale - input_scale);

        // The paper's fused block: each RA ciphertext is used up as soon as it is made.
        let fused = !is_mask && self.method.algorithm == Algorithm::RaConv;
        let batches = batches(pass, if fused { 1 << pass.shared_bits } else { BATCH_INPUTS });
        let unrotated = pass.giants.iter().all(|giant| giant.1 == 0);
        let separate = is_mask && pass.terms.len() == pass.giants.len();
        let merged = unrotated && (batches.len() == 1 || separate);
        let products_at = if merged { at } else { at.unrescaled() };

        self.builder.next_phase();
        let mut sums: BTreeMap<(u32, u32), Value> = BTreeMap::new();
        for batch in batches {
            let rotated = self.baby_steps(
                pass,
                is_mask,
                batch,
                input,
                At { scale: input_scale, ..at.unrescaled() },
            );
            let terms =
                pass.terms.iter().filter(|term| rotated.contains_key(&(term.source, term.baby)));
            let terms: Vec<_> = terms.copied().collect();
            let (groups, per_instruction) = sums_in_order(pass, &terms);
            for chunk in groups.chunks(if separate && unrotated { 1 } else { per_instruction }) {
                let mut product = |term: &Term| {
                    (rotated[&(term.source, term.baby)], plaintexts.get(self.builder, *term))
                };
                let op = Op::Products {
                    sums: chunk
                        .iter()
                        .map(|group| group.iter().map(&mut product).collect())
                        .collect(),
                };
                for (group, value) in chunk.iter().zip(self.builder.push_many(op, products_at)) {
                    let total = sums.entry((group[0].target, group[0].giant));
                    total
                        .and_modify(|sum| *sum = self.builder.sum(&[*sum, value], products_at))
                        .or_insert(value);
                }
            }
        }

        self.builder.next_phase();
        let mut output = Tensor::new();
        for target in pass.to.ciphertexts() {
            let parts = sums.range((target, 0)..=(target, u32::MAX));
            let terms: Vec<_> = parts.map(|(&(_, giant), &value)| (value, giant)).collect();
            let value = match terms[..] {
                [] => {
                    let any = input.values().take(1).map(|&value| (value, 0.0));
                    self.builder.push(Op::Combine { terms: any.collect(), constant: 0.0 }, at)
                }
                [(value, 0)] if merged || !at.rescale => value,
                [(value, 0)] => self.builder.sum(&[value], at),
                _ => {
                    let kind = self.kind_of_steps(pass, is_mask, terms.iter().map(|term| term.1));
                    self.builder.push(Op::RotateSum { terms, kind }, at)
                }
            };
            output.insert(target, value);
        }
        output
    }

    fn baby_steps(
        &mut self,
        pass: &Bsgs,
        is_mask: bool,
        babies: &[(u32, u32)],
        input: &Tensor,
        at: At,
    ) -> HashMap<(u32, u32), Value> {
        let mut rotated = HashMap::new();
        for of_source in babies.chunk_by(|a, b| a.0 == b.0) {
            let input = input[&of_source[0].0];
            let (still, moving) = of_source.split_at(usize::from(of_source[0].1 == 0));
            rotated.extend(still.iter().map(|&baby| (baby, input)));
            if !moving.is_empty() {
                let steps: Vec<_> = moving.iter().map(|baby| baby.1).collect();
                let kind = self.kind_of_steps(pass, is_mask, steps.iter().copied());
                let values = self.builder.push_many(Op::Rotate { input, steps, kind }, at);
                rotated.extend(moving.iter().copied().zip(values));
            }
        }
        rotated
    }

    fn folds(&mut self, tensor: &mut Tensor, folds: &[RotateAndSum], at: At) {
        for fold in folds {
            self.builder.next_phase();
            let kind = self.kind(fold.kind);
            for value in tensor.values_mut() {
                let terms = vec![(*value, 0), (*value, fold.step)];
                *value = self.builder.push(Op::RotateSum { terms, kind }, at);
            }
        }
    }

    fn add_bias(&mut self, tensor: &mut Tensor, bias: &Broadcast, at: At) {
        self.builder.next_phase();
        let constants = &mut self.builder.weights.constants;
        constants.push((bias.clone(), self.method.output.clone()));
        let constant = constants.len() as u32 - 1;
        for (&ciphertext, value) in tensor {
            let plaintext =
                self.builder.plaintext(Recipe::Constant { constant, ciphertext }, at.scale);
            *value = self.builder.push(Op::AddPlain { input: *value, plaintext }, at);
        }
    }
}

/// Cuts the baby steps into runs of whole sources, each of about `size` steps at most.
/// Sources that share their plaintexts stay together.
fn batches(pass: &Bsgs, size: usize) -> Vec<&[(u32, u32)]> {
    let babies = &pass.babies[..];
    let together = if pass.shared_bits > 0 { pass.from.segments.bits } else { 0 };
    let (mut batches, mut start, mut end) = (Vec::new(), 0, 0);
    for of_sources in babies.chunk_by(|a, b| a.0 >> together == b.0 >> together) {
        if end > start && end - start + of_sources.len() > size {
            batches.push(&babies[start..end]);
            start = end;
        }
        end += of_sources.len();
    }
    batches.extend((end > start).then(|| &babies[start..end]));
    batches
}

/// The terms of each sum, and how many sums go into one instruction. Sums that share their
/// plaintexts go together, so that each is prepared once and then dropped.
fn sums_in_order<'a>(pass: &Bsgs, terms: &'a [Term]) -> (Vec<&'a [Term]>, usize) {
    let mut sums: Vec<_> =
        terms.chunk_by(|a, b| (a.target, a.giant) == (b.target, b.giant)).collect();
    let bits = pass.to.segments.bits;
    if pass.shared_bits == 0 || bits == 0 {
        return (sums, BATCH_SUMS);
    }
    let image = 1 << outer_start(&pass.to.slot_bits);
    sums.sort_by_key(|sum| (sum[0].target >> bits, sum[0].giant % image, sum[0].giant));
    (sums, BATCH_GIANTS << bits)
}
