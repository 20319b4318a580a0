//! What the interpreter asks of a back end.

use hyphen_plans::program::{Instruction, Transform};
use hyphen_plans::weights::PlaintextId;

use crate::Error;

/// An instruction and its place in the program.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a> {
    pub index: usize,
    pub instruction: &'a Instruction,
}

/// `multiplier * sum(x * y) + sum(multiplier * term) + constant`.
pub(crate) struct Quadratic<'a, V> {
    pub products: Vec<(&'a V, &'a V)>,
    pub multiplier: i128,
    pub terms: Vec<(&'a V, i128)>,
    pub constant: i128,
}

/// One method for each kind of instruction. Each works in the step's ring and at its level, and rescales if the
/// step does. Real factors arrive as the integers that reach the step's scale.
pub(crate) trait Backend: Sync {
    /// A ciphertext, or what stands in for one.
    type Value: Send + Sync;

    fn rotate(&self, x: &Self::Value, steps: &[u32], at: Step) -> Result<Vec<Self::Value>, Error>;

    fn rotate_sum(&self, terms: &[(&Self::Value, u32)], at: Step) -> Result<Self::Value, Error>;

    fn products(
        &self,
        sums: &[Vec<(&Self::Value, PlaintextId)>],
        at: Step,
    ) -> Result<Vec<Self::Value>, Error>;

    fn combine(
        &self,
        terms: &[(&Self::Value, i128)],
        constant: i128,
        at: Step,
    ) -> Result<Self::Value, Error>;

    fn add_plain(&self, x: &Self::Value, id: PlaintextId, at: Step) -> Result<Self::Value, Error>;

    fn multiply(&self, form: &Quadratic<Self::Value>, at: Step) -> Result<Self::Value, Error>;

    /// `babies` are the transform's own, with their ciphertexts looked up.
    fn transform(
        &self,
        babies: &[(&Self::Value, u32)],
        transform: &Transform,
        at: Step,
    ) -> Result<Vec<Self::Value>, Error>;

    fn change_ring(&self, x: &Self::Value, from: u8, at: Step) -> Result<Self::Value, Error>;

    fn bootstrap(
        &self,
        x: &Self::Value,
        partner: Option<&Self::Value>,
        log_period: u8,
        at: Step,
    ) -> Result<Vec<Self::Value>, Error>;
}
