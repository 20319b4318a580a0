//! Uniform residues from a public seed, at any position, by AES-128 in counter mode.
//!
//! Block `i` of a stream is the cipher of the little-endian words `(i, stream + attempt * 2^32)`,
//! and gives two candidates of 50 bits. A word is its first candidate that is below the prime.

use aes::Aes128;
use aes::cipher::{BlockEncrypt, KeyInit};

use super::lanes::{Lanes, UNROLL};
use crate::device::Seed;
use crate::math::Modulus;
use crate::math::packing::FIELD;

pub struct Uniform {
    cipher: Aes128,
    #[cfg(target_arch = "x86_64")]
    pub(super) round_keys: [std::arch::x86_64::__m128i; 11],
}

impl Uniform {
    pub fn new(seed: &Seed) -> Self {
        Self {
            cipher: Aes128::new(seed.into()),
            #[cfg(target_arch = "x86_64")]
            round_keys: round_keys(seed).map(bytemuck::cast),
        }
    }

    /// Names the stream of one digit and one prime.
    pub fn stream(digit: usize, prime: usize) -> u64 {
        (digit << 16 | prime) as u64
    }

    /// The candidates for the four words from `index` on, a multiple of four.
    pub(super) fn candidates(&self, stream: u64, index: usize, attempt: u64) -> [u64; 4] {
        let counter = u128::from(stream + (attempt << 32)) << 64 | (index as u128 / 2);
        let mut blocks = [counter, counter + 1].map(|counter| counter.to_le_bytes().into());
        self.cipher.encrypt_blocks(&mut blocks);
        let [x, y] = blocks.map(|block| u128::from_le_bytes(block.into()));
        [x, x >> 64, y, y >> 64].map(|bits| bits as u64 & FIELD)
    }

    /// The words from `index` on, one at a time. Fewer than one in 2^20 needs a second attempt.
    #[cold]
    #[inline(never)]
    fn redraw(&self, stream: u64, index: usize, prime: Modulus, words: &mut [u64]) {
        for (index, word) in (index..).zip(words) {
            let mut attempts = (0..).map(|attempt| self.candidates(stream, index & !3, attempt));
            *word =
                attempts.find(|all| all[index % 4] < prime.value()).map_or(0, |all| all[index % 4]);
        }
    }

    /// One group of canonical vectors.
    #[inline(always)]
    pub(super) fn group<L: Lanes>(
        &self,
        lanes: L,
        prime: Modulus,
        stream: u64,
        index: usize,
    ) -> [L::Vector; UNROLL] {
        let (vectors, canonical) = lanes.draw(self, stream, index);
        if canonical {
            return vectors;
        }
        let mut words = [0; 8 * UNROLL];
        self.redraw(stream, index, prime, &mut words[..L::WIDTH * UNROLL]);
        lanes.load_group(&words, 0)
    }
}

/// The AES key schedule, which the cipher keeps to itself. The seed is public, so timing is too.
#[cfg(target_arch = "x86_64")]
fn round_keys(seed: &Seed) -> [[u32; 4]; 11] {
    let mut keys = [bytemuck::cast::<_, [u32; 4]>(*seed); 11];
    for (round, constant) in [1, 2, 4, 8, 16, 32, 64, 128, 0x1b, 0x36].into_iter().enumerate() {
        let rotated = keys[round][3].rotate_right(8);
        let mut word = u32::from_le_bytes(rotated.to_le_bytes().map(substitute)) ^ constant;
        keys[round + 1] = keys[round].map(|previous| {
            word ^= previous;
            word
        });
    }
    keys
}

/// The AES S-box: inversion in GF(2^8), then an affine map.
#[cfg(target_arch = "x86_64")]
fn substitute(byte: u8) -> u8 {
    let times = |x: u8, y: u8| {
        (0..8).rev().fold(0u8, |sum, bit| (sum << 1) ^ ((sum >> 7) * 0x1b) ^ ((y >> bit & 1) * x))
    };
    let power_127 = (0..6).fold(byte, |power, _| times(times(power, power), byte));
    let inverse = times(power_127, power_127);
    (0..5).fold(0x63, |sum, turn| sum ^ inverse.rotate_left(turn))
}

#[inline(always)]
pub(super) fn fill<L: Lanes>(
    lanes: L,
    prime: Modulus,
    uniform: &Uniform,
    stream: u64,
    out: &mut [u64],
) {
    for index in (0..out.len()).step_by(UNROLL * L::WIDTH) {
        for (i, vector) in uniform.group(lanes, prime, stream, index).into_iter().enumerate() {
            lanes.store(out, index + i * L::WIDTH, vector);
        }
    }
}
