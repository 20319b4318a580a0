//! The canonical embedding: between `n` slots and a polynomial modulo `X^n - i`, whose real and
//! imaginary parts are the two halves of a plaintext of degree `2n`.

use std::f64::consts::PI;
use std::sync::OnceLock;

use num_complex::Complex64;

use crate::math::bit_reverse;

pub(super) struct Fft {
    /// For each node of the tree of blocks, as in the NTT.
    twiddles: Vec<Complex64>,
    /// The slot that each leaf holds. Slot `j` is the value at `exp(i pi 5^j / 2n)`.
    slots: Vec<u32>,
}

impl Fft {
    pub fn get(n: usize) -> &'static Self {
        static ALL: [OnceLock<Fft>; 17] = [const { OnceLock::new() }; 17];
        ALL[n.ilog2() as usize].get_or_init(|| {
            let twiddle = |node: usize| {
                let depth = node.max(1).ilog2();
                let turns = 1 + 4 * bit_reverse(node, depth);
                Complex64::cis(PI * turns as f64 / f64::from(4 << depth))
            };
            let (mut slots, mut power) = (vec![0; n], 1);
            for slot in 0..n as u32 {
                slots[bit_reverse(power / 4, n.ilog2())] = slot;
                power = power * 5 % (4 * n);
            }
            Self { twiddles: (0..n).map(twiddle).collect(), slots }
        })
    }

    /// The coefficients whose slots are `slot(j)`, times `n`.
    pub fn interpolate(&self, slot: impl Fn(usize) -> Complex64) -> Vec<Complex64> {
        let mut values: Vec<_> = self.slots.iter().map(|&j| slot(j as usize)).collect();
        self.inverse(1, &mut values);
        values
    }

    /// The slots of a polynomial.
    pub fn evaluate(&self, mut coefficients: Vec<Complex64>) -> Vec<Complex64> {
        self.forward(1, &mut coefficients);
        let mut slots = coefficients.clone();
        for (&slot, value) in self.slots.iter().zip(coefficients) {
            slots[slot as usize] = value;
        }
        slots
    }

    fn forward(&self, node: usize, block: &mut [Complex64]) {
        if block.len() > 1 {
            let (low, high) = block.split_at_mut(block.len() / 2);
            for (x, y) in low.iter_mut().zip(&mut *high) {
                let product = *y * self.twiddles[node];
                (*x, *y) = (*x + product, *x - product);
            }
            self.forward(2 * node, low);
            self.forward(2 * node + 1, high);
        }
    }

    fn inverse(&self, node: usize, block: &mut [Complex64]) {
        let (low, high) = block.split_at_mut(block.len() / 2);
        if low.len() > 1 {
            self.inverse(2 * node, low);
            self.inverse(2 * node + 1, high);
        }
        let twiddle = self.twiddles[node].conj();
        for (x, y) in low.iter_mut().zip(high) {
            (*x, *y) = (*x + *y, (*x - *y) * twiddle);
        }
    }
}
