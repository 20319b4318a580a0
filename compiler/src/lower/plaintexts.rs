//! Names the plaintexts of one transform, and finds those that recur.

use std::collections::HashMap;

use hyphen_plans::weights::{LinearMap, PlaintextId, Recipe, Spread};

use super::builder::Builder;
use crate::packing::{Bsgs, Term};
use crate::schedule::Scale;

pub struct Plaintexts<'a> {
    transform: &'a Bsgs,
    spread: u32,
    scale: Scale,
    /// For a mask, by the slots that it keeps. Each ciphertext of a tensor usually needs the same.
    masks: Option<HashMap<Vec<bool>, PlaintextId>>,
    /// Those that others are rotations of.
    originals: HashMap<Term, PlaintextId>,
}

impl<'a> Plaintexts<'a> {
    /// With no weights, the transform is a mask.
    pub fn new(
        builder: &mut Builder,
        transform: &'a Bsgs,
        weights: Option<&LinearMap>,
        scale: Scale,
    ) -> Self {
        let spreads = &mut builder.weights.spreads;
        spreads.push(Spread {
            map: weights.cloned().unwrap_or(LinearMap::Identity),
            from: transform.from.clone(),
            to: transform.to.clone(),
            pinned: transform.pinned,
            wraps: transform.shared_bits > 0,
        });
        let (spread, masks) = (spreads.len() as u32 - 1, weights.is_none().then(HashMap::new));
        Self { transform, spread, scale, masks, originals: HashMap::new() }
    }

    pub fn get(&mut self, builder: &mut Builder, term: Term) -> PlaintextId {
        let (term, step) = self.transform.original(term);
        let original = match self.originals.get(&term) {
            Some(&known) => known,
            None => self.diagonal(builder, term),
        };
        self.originals.insert(term, original);
        match step {
            0 => original,
            _ => builder.plaintext(Recipe::Rotated { original, step }, self.scale),
        }
    }

    fn diagonal(&mut self, builder: &mut Builder, term: Term) -> PlaintextId {
        let Term { source, target, baby, giant } = term;
        let spread = self.spread;
        let recipe = match self.transform.hoisting.imaginary() {
            None => Recipe::Diagonal { spread, source, target, baby, giant },
            Some(twin) => Recipe::DiagonalPair { spread, source, target, baby, giant, twin },
        };
        let id = builder.plaintext(recipe, self.scale);
        let Some(masks) = &mut self.masks else { return id };
        let kept = builder.weights.slots(id).iter().map(|&slot| slot != 0.0).collect();
        let first = *masks.entry(kept).or_insert(id);
        if first != id {
            builder.weights.plaintexts.pop();
        }
        first
    }
}
