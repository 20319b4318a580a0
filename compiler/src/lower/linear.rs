//! The instructions of a linear layer.

use std::collections::{BTreeMap, HashMap};

use hyphen_kernels::{PRIME_BITS, WORKING_SCALE};
use hyphen_plans::program::{Op, RotationKind, Value};
use hyphen_plans::tensor::Broadcast;
use hyphen_plans::weights::{LinearMap, PlaintextId, Recipe, Spread};

use super::builder::{At, Builder};
use super::{Masking, Tensor};
use crate::packing::{Fold, Method, Pass, Term, is_convolution, outer_start};

/// The weights' part of a prime that they share with a mask.
const SHARED_WEIGHT_BITS: u8 = 26;
/// Rotated inputs that one batch of products may keep alive, and the sums in one instruction.
const BATCH_INPUTS: usize = 80;
const BATCH_SUMS: usize = 16;

/// Emits one layer.
pub struct Linear<'a> {
    pub builder: &'a mut Builder,
    pub map: &'a LinearMap,
    pub method: &'a Method,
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
        if is_convolution(self.map, &self.method.output) { kind } else { RotationKind::Other }
    }

    /// Steps that move whole channels are summing them; any other brings a tap into place.
    fn kind_of_steps(
        &self,
        pass: &Pass,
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
        pass: &Pass,
        is_mask: bool,
        input: &Tensor,
        input_scale: u8,
        at: At,
    ) -> Tensor {
        let map = if is_mask { LinearMap::Identity } else { self.map.clone() };
        let spreads = &mut self.builder.weights.spreads;
        spreads.push(Spread {
            map,
            from: pass.from.clone(),
            to: pass.to.clone(),
            pinned: pass.pinned,
        });
        let spread = spreads.len() as u32 - 1;
        let mut plaintexts =
            Plaintexts { spread, scale: at.scale - input_scale, is_mask, masks: HashMap::new() };

        // The paper's fused block: each RA ciphertext is used up as soon as it is made.
        let per_batch = if is_mask || self.method.name != "RAConv" { BATCH_INPUTS } else { 1 };
        let batches = batches(&pass.babies, per_batch);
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
            let groups: Vec<_> =
                terms.chunk_by(|a, b| (a.target, a.giant) == (b.target, b.giant)).collect();
            for chunk in groups.chunks(if separate && unrotated { 1 } else { BATCH_SUMS }) {
                let mut product = |term: &Term| {
                    (rotated[&(term.source, term.baby)], plaintexts.get(self.builder, term))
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
        pass: &Pass,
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

    fn folds(&mut self, tensor: &mut Tensor, folds: &[Fold], at: At) {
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
fn batches(babies: &[(u32, u32)], size: usize) -> Vec<&[(u32, u32)]> {
    let (mut batches, mut start, mut end) = (Vec::new(), 0, 0);
    for of_source in babies.chunk_by(|a, b| a.0 == b.0) {
        if end > start && end - start + of_source.len() > size {
            batches.push(&babies[start..end]);
            start = end;
        }
        end += of_source.len();
    }
    batches.extend((end > start).then(|| &babies[start..end]));
    batches
}

/// Names the plaintexts of one pass.
struct Plaintexts {
    spread: u32,
    scale: u8,
    is_mask: bool,
    /// Each ciphertext of a tensor usually needs the same mask.
    masks: HashMap<Vec<bool>, PlaintextId>,
}

impl Plaintexts {
    fn get(&mut self, builder: &mut Builder, term: &Term) -> PlaintextId {
        debug_assert!(self.scale <= PRIME_BITS);
        let Term { source, target, baby, giant } = *term;
        let recipe = Recipe::Diagonal { spread: self.spread, source, target, baby, giant };
        let id = builder.plaintext(recipe, self.scale);
        if !self.is_mask {
            return id;
        }
        let kept = builder.weights.slots(id).iter().map(|&slot| slot != 0.0).collect();
        let first = *self.masks.entry(kept).or_insert(id);
        if first != id {
            builder.weights.plaintexts.pop();
        }
        first
    }
}
