//! The fused ModRaise, which also switches back to the dense secret and does the DFT's top stages.
//!
//! Write a polynomial as `c = sum(X^r * c[r](X^32))`. The top stages `L` of the DFT only sort
//! these 32 phases into blocks of slots, and commute with any polynomial in `X^32`. So
//! `L(c0 + c1 s) = sum(c0[r] * L(X^r)) + sum(c1[r] * L(X^r s))`, where `L(X^r)` is a mask and a
//! key encrypts `L(X^r s)`. That takes plaintext products alone: no ModUp, ModDown or level.

use num_complex::Complex64;

use super::keys::TO_SPARSE;
use super::shape::{FUSED_STAGES, PHASES};
use crate::cpu::{Cpu, Limb};
use crate::device::{Basis, Coefficients, Device, Divisor, KeyShape, Linear, Pair, SwitchTerm};
use crate::math::{bit_reverse, galois};
use crate::params::KeyKind;
use crate::{Ciphertext, Evaluator, Params};

/// Low bits of the ciphertext that are rounded away. The keys' noise shrinks with what is left,
/// and under the sparse secret the rounding adds only about one unit.
const DROPPED_BITS: u32 = 16;
/// The scale of the masks and of the keys' messages.
const MASK_SCALE: f64 = (1u64 << 43) as f64;
/// What the fused ModRaise multiplies the coefficients by.
pub(super) const GAIN: f64 = MASK_SCALE / (1 << DROPPED_BITS) as f64;
/// `L(c0)` is below 2^88, so it is exact in these limbs and then extended to the others.
const PUBLIC: Basis = Basis { limbs: 2, special: 0 };
/// Masks that are kept. The rest are rotations of these.
const KEPT_MASKS: usize = 8;

/// The phase that a block of slots holds, and also the block that holds a phase.
fn partner(index: usize) -> usize {
    bit_reverse(index, FUSED_STAGES.into())
}

/// Ones in the first block of slots.
fn first_mask(params: &Params) -> Coefficients {
    let mut slots = vec![Complex64::ZERO; params.slots()];
    slots[..params.slots() / PHASES].fill(Complex64::ONE);
    params.encode_complex(&slots, MASK_SCALE).expect("a mask's scale is below 2^62")
}

/// The automorphism that moves every block of slots up by `blocks`.
fn move_up(params: &Params, blocks: usize) -> usize {
    galois::rotation((PHASES - blocks) * params.slots() / PHASES, params.degree())
}

/// `L(X^r)` for each phase `r`, modulo the first prime. Each coefficient is below 2^43.
pub(crate) fn mod_raise_masks(cpu: &Cpu) -> Vec<Limb> {
    let first = cpu.residues(&first_mask(cpu.params()), Basis::at(0), 0);
    (0..PHASES).map(|phase| cpu.permute(move_up(cpu.params(), partner(phase)), &first)).collect()
}

/// The masks of the first blocks, as ciphertexts with no noise and no second half.
pub(super) struct Masks<D: Device>(Vec<Pair<D>>);

impl<D: Device> Masks<D> {
    pub fn new(device: &D) -> Self {
        let one = device.combine(&Linear { terms: Vec::new(), constant: 1 }, PUBLIC);
        let plain = device.load_plain(first_mask(device.params()));
        let first = device.products(&[vec![(&one, &plain)]], PUBLIC).remove(0);
        let moved = |block| vec![public_term(&first[0], move_up(device.params(), block))];
        Self(device.switch(&(0..KEPT_MASKS).map(moved).collect::<Vec<_>>(), PUBLIC, Divisor::One))
    }

    /// `L(c0)` from the phases of `c0`, over `basis`.
    fn sort(&self, device: &D, phases: &[D::Plain], basis: Basis) -> D::Poly {
        let starts = (0..PHASES).step_by(KEPT_MASKS);
        let group = |start| self.0.iter().zip((start..).map(|at| &phases[partner(at)])).collect();
        let groups = device.products(&starts.clone().map(group).collect::<Vec<_>>(), PUBLIC);
        let moved = groups.iter().zip(starts);
        let moved = moved.map(|(sum, start)| public_term(&sum[0], move_up(device.params(), start)));
        let [sorted, _] = device.switch(&[moved.collect()], PUBLIC, Divisor::One).remove(0);
        device.raise(&sorted, PUBLIC.limbs, basis.limbs)
    }
}

/// The automorphism of a ciphertext that has no second part.
fn public_term<D: Device>(first: &D::Poly, galois: usize) -> SwitchTerm<'_, D> {
    SwitchTerm { keyed: None, addends: [Some(first), None], galois }
}

impl<D: Device> Evaluator<D> {
    /// Takes `x` from level 0 to `shape.level`.
    pub(super) fn fused_mod_raise(
        &self,
        x: &Ciphertext<D>,
        masks: &Masks<D>,
        shape: KeyShape,
    ) -> Ciphertext<D> {
        let term = self.term(x, KeyKind::ToSparse, TO_SPARSE);
        let sparse = self.switch(&[vec![term]], TO_SPARSE, Divisor::Special).remove(0);
        let [c0, c1] = sparse.parts.each_ref().map(|c| self.device.split(c, PHASES, DROPPED_BITS));

        let keys = (0..PHASES as u8).map(|phase| self.keys.get(KeyKind::ModRaise(phase), shape));
        let keyed =
            self.device.key_products(&c1.iter().zip(keys).collect::<Vec<_>>(), shape.level + 1);
        let public = masks.sort(&self.device, &c0, shape.basis());
        let sum = vec![SwitchTerm::keyless(&keyed, 1), public_term(&public, 1)];
        self.switch(&[sum], shape, Divisor::One).remove(0)
    }
}
