//! Uniform residues from a public seed, at any position, by AES-128 in counter mode.
//!
//! Block `i` of a stream is the cipher of the little-endian words `(i, stream + attempt * 2^32)`,
//! and gives two candidates of 50 bits. A word is its first candidate that is below the prime.

use aes::Aes128;
use aes::cipher::{BlockEncrypt, KeyInit};

use super::lanes::Lanes;
use crate::device::Seed;
use crate::math::Modulus;
use crate::math::packing::FIELD;

/// Words that are drawn at once.
pub const DRAW: usize = 32;

pub struct Uniform {
    cipher: Aes128,
    #[cfg(target_arch = "x86_64")]
    pub(super) round_keys: [std::arch::x86_64::__m128i; 11],
    /// Whether the AVX2 path may use VAES, which its older processors lack.
    #[cfg(target_arch = "x86_64")]
    pub(super) wide_aes: bool,
}

impl Uniform {
    pub fn new(seed: &Seed) -> Self {
        Self {
            cipher: Aes128::new(seed.into()),
            #[cfg(target_arch = "x86_64")]
            round_keys: round_keys(seed).map(bytemuck::cast),
            #[cfg(target_arch = "x86_64")]
            wide_aes: is_x86_feature_detected!("vaes"),
        }
    }

    /// Names the stream of one digit and one prime.
    pub fn stream(digit: usize, prime: usize) -> u64 {
        (digit << 16 | prime) as u64
    }

    /// The candidates for the words from `index` on.
    pub(super) fn candidates(&self, stream: u64, index: usize, attempt: u64) -> [u64; DRAW] {
        let first = u128::from(stream + (attempt << 32)) << 64 | (index as u128 / 2);
        let mut blocks: [_; DRAW / 2] =
            std::array::from_fn(|i| (first + i as u128).to_le_bytes().into());
        self.cipher.encrypt_blocks(&mut blocks);
        std::array::from_fn(|i| {
            (u128::from_le_bytes(blocks[i / 2].into()) >> (i % 2 * 64)) as u64 & FIELD
        })
    }

    /// Replaces the words that are not canonical, which are fewer than one in 2^20.
    #[cold]
    #[inline(never)]
    fn redraw(&self, prime: Modulus, stream: u64, index: usize, words: &mut [u64; DRAW]) {
        for (i, word) in words.iter_mut().enumerate() {
            let mut attempt = 0;
            while *word >= prime.value() {
                attempt += 1;
                *word = self.candidates(stream, index, attempt)[i];
            }
        }
    }

    /// The canonical words from `index` on.
    #[inline(always)]
    pub(super) fn words<L: Lanes>(
        &self,
        lanes: L,
        prime: Modulus,
        stream: u64,
        index: usize,
        out: &mut [u64; DRAW],
    ) {
        if !lanes.draw(self, stream, index, out) {
            self.redraw(prime, stream, index, out);
        }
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
    for (draw, out) in out.as_chunks_mut().0.iter_mut().enumerate() {
        uniform.words(lanes, prime, stream, draw * DRAW, out);
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;

    #[test]
    fn every_path_draws_the_same_words_without_vaes() {
        let prime = crate::math::primes(10)[0];
        let uniform = Uniform { wide_aes: false, ..Uniform::new(&[9; 16]) };
        let expected = uniform.candidates(3, 0, 0);
        for path in super::super::available() {
            let mut words = [0; DRAW];
            path.uniform(prime, &uniform, 3, &mut words);
            assert_eq!(words, expected, "{}", path.name());
        }
    }
}
