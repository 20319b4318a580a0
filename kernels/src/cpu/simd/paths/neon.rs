//! Two lanes of doubles: NEON, with the processor's AES instructions.

use std::arch::aarch64::*;

use crate::cpu::simd::cipher::{DRAW, RoundKeys, Uniform};
use crate::cpu::simd::lanes::{Constants, Doubles, Lanes, Words};
use crate::cpu::simd::ntt::Leaves;
use crate::math::Modulus;
use crate::math::packing::{self, FIELD};

type V = float64x2_t;

/// For each pair of four fields: the first of sixteen bytes to load, where in those the two
/// fields start, and how far to shift each to the left.
const PAIRS: [(usize, [u64; 2], [i64; 2]); 2] = [
    (0, [0x0706050403020100, 0x0d0c0b0a09080706], [0, -2]),
    (9, [0x0a09080706050403, 0x0f0f0e0d0c0b0a09], [-4, -6]),
];

#[derive(Clone, Copy)]
pub struct Neon {
    q: u64,
    constants: Constants,
}

impl Neon {
    intrinsic_methods! {
        fn bits(self, x: V) -> uint64x2_t { vreinterpretq_u64_f64(x) }
        fn lanes(self, x: uint64x2_t) -> V { vreinterpretq_f64_u64(x) }
        fn bytes(self, x: V) -> uint8x16_t { vreinterpretq_u8_f64(x) }
        fn field(self, x: V) -> V { self.lanes(vandq_u64(self.bits(x), vdupq_n_u64(FIELD))) }

        fn encrypt(self, keys: &RoundKeys, counters: [V; 8]) -> [V; 8] {
            let (mut blocks, mut words) = ([vdupq_n_u8(0); 8], counters);
            each_of_eight!(I { blocks[I] = self.bytes(counters[I]) });
            for key in &keys[..9] {
                let key = self.bytes(self.load(key, 0));
                each_of_eight!(I { blocks[I] = vaesmcq_u8(vaeseq_u8(blocks[I], key)) });
            }
            each_of_eight!(I {
                let last = vaeseq_u8(blocks[I], self.bytes(self.load(&keys[9], 0)));
                words[I] = self.xor(vreinterpretq_f64_u8(last), self.load(&keys[10], 0));
            });
            words
        }
    }
}

impl Words for Neon {
    const WIDTH: usize = 2;
    const FIELDS: u64 = 0x0000_0001_0000_0001;
    type Vector = V;

    #[inline(always)]
    unsafe fn new(prime: Modulus) -> Self {
        Self { q: prime.value(), constants: Constants::new(prime) }
    }

    intrinsic_methods! {
        fn splat(self, word: u64) -> V { self.lanes(vdupq_n_u64(word)) }

        fn cycle(self, words: &[u64]) -> V {
            if let &[word] = words { self.splat(word) } else { self.load(words, 0) }
        }

        fn widen(self, integers: &[i32]) -> V {
            vcvtq_f64_s64(vmovl_s32(vld1_s32(integers[..2].as_ptr())))
        }

        fn unpack(self, packed: &[u8], index: usize) -> V {
            let (first, starts, shifts) = PAIRS[index / 2 % 2];
            let bytes = vld1q_u8(packed[packing::bytes(index) + first..][..16].as_ptr());
            let windows = vqtbl1q_u8(bytes, self.bytes(self.load(&starts, 0)));
            let fields = vshlq_u64(vreinterpretq_u64_u8(windows), vld1q_s64(shifts.as_ptr()));
            self.enter(self.field(self.lanes(fields)))
        }

        fn draw(self, uniform: &Uniform, stream: u64, index: usize, out: &mut [u64; DRAW]) -> bool {
            let mut largest = self.splat(0);
            for (first, out) in (index as u64 / 2..).step_by(8).zip(out.chunks_exact_mut(16)) {
                let mut counters = [largest; 8];
                each_of_eight!(I { counters[I] = self.load(&[first + I as u64, stream], 0) });
                let blocks = self.encrypt(&uniform.round_keys, counters);
                each_of_eight!(I {
                    let words = self.enter(self.field(blocks[I]));
                    largest = vmaxq_f64(largest, words);
                    self.store(out, 2 * I, words);
                });
            }
            vmaxvq_f64(largest) < self.constants.q
        }

        fn pattern(self, fields: u64) -> V {
            let [first, second] = [fields & 1, fields >> 32 & 1].map(|lane| lane * 0x0808080808080808);
            self.load(&[first + 0x0706050403020100, second + 0x0706050403020100], 0)
        }

        fn permute(self, x: V, pattern: V) -> V {
            vreinterpretq_f64_u8(vqtbl1q_u8(self.bytes(x), self.bytes(pattern)))
        }

        fn reverse(self, x: V) -> V { vextq_f64::<1>(x, x) }
        fn zip(self, x: V, y: V) -> [V; 2] { [vzip1q_f64(x, y), vzip2q_f64(x, y)] }
        fn unzip(self, x: V, y: V) -> [V; 2] { self.zip(x, y) }

        fn add_words(self, x: V, y: V) -> V { self.lanes(vaddq_u64(self.bits(x), self.bits(y))) }
        fn overflow(self, x: V) -> V { self.lanes(vshrq_n_u64::<50>(self.bits(x))) }

        fn correct(self, x: V) -> V {
            let less = self.lanes(vsubq_u64(self.bits(x), vdupq_n_u64(self.q)));
            self.by_sign(less, x, less)
        }
    }
}

impl Doubles for Neon {
    intrinsic_methods! {
        fn constants(self) -> Constants { self.constants }
        fn plus(self, x: V, y: V) -> V { vaddq_f64(x, y) }
        fn minus(self, x: V, y: V) -> V { vsubq_f64(x, y) }
        fn times(self, x: V, y: V) -> V { vmulq_f64(x, y) }
        fn fused_add(self, x: V, y: V, z: V) -> V { vfmaq_f64(z, x, y) }
        fn fused_sub(self, x: V, y: V, z: V) -> V { vfmaq_f64(vnegq_f64(z), x, y) }
        fn fused_from(self, x: V, y: V, z: V) -> V { vfmsq_f64(z, x, y) }
        fn round(self, x: V) -> V { vrndnq_f64(x) }
        fn xor(self, x: V, y: V) -> V { self.lanes(veorq_u64(self.bits(x), self.bits(y))) }

        fn by_sign(self, x: V, negative: V, other: V) -> V {
            vbslq_f64(vcltzq_s64(vreinterpretq_s64_f64(x)), negative, other)
        }

        fn fold_signed(self, x: V) -> V {
            let positive = self.add_words(x, self.splat(self.q << 13));
            let excess = vmovn_u64(self.bits(self.overflow(positive)));
            let gap = (FIELD + 1 - self.q) as u32;
            self.lanes(vmlal_n_u32(self.bits(self.field(positive)), excess, gap))
        }
    }
}

impl Leaves for Neon {}
