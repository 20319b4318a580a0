//! One lane of plain integers, for any processor.
//!
//! Tight values are below `2q`. Loose ones may use all 64 bits, so a forward NTT never reduces.

use crate::cpu::simd::cipher::{DRAW, Uniform};
use crate::cpu::simd::lanes::{Lanes, Next, Words};
use crate::cpu::simd::ntt::Leaves;
use crate::math::Modulus;
use crate::math::packing::FIELD;

#[derive(Clone, Copy)]
pub struct Portable {
    q: u64,
    /// `2^50 - q`.
    gap: u64,
}

fn high_half(x: u64, y: u64) -> u64 {
    ((u128::from(x) * u128::from(y)) >> 64) as u64
}

impl Words for Portable {
    const WIDTH: usize = 1;
    const FIELDS: u64 = 1;
    type Vector = u64;

    unsafe fn new(prime: Modulus) -> Self {
        Self { q: prime.value(), gap: FIELD + 1 - prime.value() }
    }

    inline_methods! {
        fn splat(self, word: u64) -> u64 { word }
        fn cycle(self, words: &[u64]) -> u64 { words[0] }
        fn widen(self, integers: &[i32]) -> u64 { self.q.wrapping_add_signed(integers[0].into()) }

        fn unpack(self, packed: &[u8], index: usize) -> u64 {
            let (byte, shift) = (index * 50 / 8, index * 50 % 8);
            let mut window = [0; 8];
            window[..7].copy_from_slice(&packed[byte..byte + 7]);
            u64::from_le_bytes(window) >> shift & FIELD
        }

        fn draw(self, uniform: &Uniform, stream: u64, index: usize, out: &mut [u64; DRAW]) -> bool {
            *out = uniform.candidates(stream, index, 0);
            out.iter().all(|&word| word < self.q)
        }

        fn pattern(self, fields: u64) -> u64 { fields }
        fn permute(self, x: u64, _pattern: u64) -> u64 { x }
        fn reverse(self, x: u64) -> u64 { x }
        fn zip(self, x: u64, y: u64) -> [u64; 2] { [x, y] }
        fn unzip(self, x: u64, y: u64) -> [u64; 2] { [x, y] }

        fn add_words(self, x: u64, y: u64) -> u64 { x + y }
        fn overflow(self, x: u64) -> u64 { x >> 50 }
        fn correct(self, x: u64) -> u64 { x.min(x.wrapping_sub(self.q)) }
    }
}

impl Lanes for Portable {
    /// The constant and its Shoup quotient.
    type Factor = (u64, u64);
    type Sum = u128;

    fn prepare(constant: u64, prime: Modulus) -> u64 {
        ((u128::from(constant) << 64) / u128::from(prime.value())) as u64
    }

    inline_methods! {
        fn enter(self, x: u64) -> u64 { x }
        fn enter_signed(self, x: u64) -> u64 { self.tighten(x.wrapping_add(self.q << 13)) }
        fn leave(self, x: u64) -> u64 { self.correct(x) }
        fn tighten(self, x: u64) -> u64 { (x & FIELD) + (x >> 50) * self.gap }
        fn ready(self, x: u64) -> u64 { x }

        fn add(self, x: u64, y: u64) -> u64 { x + y }
        fn sub(self, x: u64, y: u64) -> u64 { x + 2 * self.q - y }

        fn factor(self, prepared: u64) -> (u64, u64) {
            (high_half(prepared, self.q) + u64::from(prepared != 0), prepared)
        }

        fn mul(self, x: u64, factor: (u64, u64)) -> u64 {
            x.wrapping_mul(factor.0).wrapping_sub(high_half(x, factor.1).wrapping_mul(self.q))
        }

        fn forward(self, [x, y]: [u64; 2], w: (u64, u64), _: Next, _strict: bool) -> [u64; 2] {
            let product = self.mul(y, w);
            [x + product, self.sub(x, product)]
        }

        fn inverse(self, [x, y]: [u64; 2], w: (u64, u64), _strict: bool) -> [u64; 2] {
            [(x + y).min((x + y).wrapping_sub(2 * self.q)), self.mul(self.sub(y, x), w)]
        }

        fn resume(self, tight: u64) -> u128 { tight.into() }
        fn mul_add(self, sum: u128, x: u64, y: u64) -> u128 { sum + u128::from(x) * u128::from(y) }
        fn add_if(self, x: u64, bit: u64, ready: u64) -> u64 { x + bit * ready }

        fn reduce(self, sum: u128, _heavy: bool) -> u64 {
            // 2^64 is `gap << 14`. The sum shrinks from 118 bits to 99, then to 79, then to 60.
            let fold = |x: u128| u128::from(x as u64) + (x >> 64) * u128::from(self.gap << 14);
            let sum = fold(fold(sum));
            self.tighten((sum as u64 & FIELD) + (sum >> 50) as u64 * self.gap)
        }
    }
}

impl Leaves for Portable {}
