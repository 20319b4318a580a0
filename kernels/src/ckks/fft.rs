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
    /// What carries coefficient `t` from the first half of the tree to the second, over `2i`.
    shifts: Vec<Complex64>,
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
            let shift = |t| Complex64::from_polar(0.5, -PI * (0.5 + 2.0 * t as f64 / n as f64));
            Self {
                twiddles: (0..n).map(twiddle).collect(),
                slots,
                shifts: (0..n / 2).map(shift).collect(),
            }
        })
    }

    /// The coefficients whose slots are `slot(j)`, times `n`.
    pub fn interpolate(&self, slot: impl Fn(usize) -> Complex64, out: &mut Vec<Complex64>) {
        out.clear();
        out.extend(self.slots.iter().map(|&j| slot(j as usize)));
        self.inverse(1, out);
    }

    /// The real parts of the same for real slots, and then a zero. The two halves of the tree go
    /// through one transform of half the size, as its real and imaginary parts.
    pub fn interpolate_real(
        &self,
        slot: impl Fn(usize) -> f64,
        scratch: &mut Vec<Complex64>,
        out: &mut Vec<f64>,
    ) {
        let half = self.slots.len() / 2;
        let pairs = self.slots[..half].iter().zip(&self.slots[half..]);
        scratch.clear();
        scratch
            .extend(pairs.map(|(&re, &im)| Complex64::new(slot(re as usize), slot(im as usize))));
        self.inverse(2, scratch);
        let eighth = self.twiddles[1].conj();
        scratch.push(scratch[0] * eighth);
        out.resize(2 * half + 1, 0.0);
        let (low, high) = out.split_at_mut(half);
        let mirrored = scratch.iter().zip(scratch.iter().rev()).zip(&self.shifts);
        for ((low, high), ((value, opposite), shift)) in low.iter_mut().zip(high).zip(mirrored) {
            let image = opposite.conj() * eighth;
            let (even, odd) = ((value + image) * 0.5, (value - image) * shift);
            (*low, *high) = ((even + odd).re, ((even - odd) * eighth).re);
        }
        out[2 * half] = 0.0;
    }

    /// The real parts of a polynomial's slots. It works in place, and so leaves no copy to wipe.
    pub fn evaluate_real(&self, coefficients: &mut [Complex64]) -> Vec<f64> {
        self.forward(1, coefficients);
        let mut slots = vec![0.0; coefficients.len()];
        for (&slot, value) in self.slots.iter().zip(coefficients) {
            slots[slot as usize] = value.re;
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

    /// Radix 4, depth first. Blocks that fit in L1 go a whole stage at a time.
    fn inverse(&self, node: usize, block: &mut [Complex64]) {
        if block.len() > 512 {
            let quarters = block.chunks_exact_mut(block.len() / 4);
            (4 * node..).zip(quarters).for_each(|(child, quarter)| self.inverse(child, quarter));
            return self.merge(node, block);
        }
        let (length, mut size) = (block.len(), 4);
        if length.ilog2() % 2 == 1 {
            for ([x, y], twiddle) in
                block.as_chunks_mut().0.iter_mut().zip(&self.twiddles[node * length / 2..])
            {
                (*x, *y) = (*x + *y, (*x - *y) * twiddle.conj());
            }
            size = 8;
        }
        while size <= length {
            for (node, block) in (node * length / size..).zip(block.chunks_exact_mut(size)) {
                self.merge(node, block);
            }
            size *= 4;
        }
    }

    /// Two stages of the inverse. Sibling twiddles differ by a factor of `i`.
    #[inline(always)]
    fn merge(&self, node: usize, block: &mut [Complex64]) {
        let (first, second) = (self.twiddles[2 * node].conj(), self.twiddles[node].conj());
        let (third, quarter) = (first * second, block.len() / 4);
        let (low, high) = block.split_at_mut(2 * quarter);
        let ((a, b), (c, d)) = (low.split_at_mut(quarter), high.split_at_mut(quarter));
        for (((a, b), c), d) in a.iter_mut().zip(b).zip(c).zip(d) {
            let (left, right, near) = (*a + *b, *c + *d, *a - *b);
            let far = Complex64::new(c.im - d.im, d.re - c.re);
            (*a, *b) = (left + right, (near + far) * first);
            (*c, *d) = ((left - right) * second, (near - far) * third);
        }
    }
}
