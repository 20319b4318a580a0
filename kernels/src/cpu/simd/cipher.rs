//! Uniform residues from a public seed, at any position, by AES-128 in counter mode.
//!
//! Block `i` of a stream is the cipher of the little-endian words `(i, stream + attempt * 2^32)`,
//! and gives two candidates of 50 bits. A word is its first candidate that is below the prime.

use aes::Aes128;
use aes::cipher::{BlockEncrypt, KeyInit};

use crate::device::Seed;
use crate::math::Modulus;
use crate::math::packing::FIELD;

/// Words that are drawn at once.
pub const DRAW: usize = 32;

/// The eleven keys of AES-128, as little-endian words.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub type RoundKeys = [[u64; 2]; 11];

pub struct Uniform {
    cipher: Aes128,
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    pub(super) round_keys: RoundKeys,
    /// Whether the AVX2 path may use VAES, which its older processors lack.
    #[cfg(target_arch = "x86_64")]
    pub(super) wide_aes: bool,
}

impl Uniform {
    pub fn new(seed: &Seed) -> Self {
        Self {
            cipher: Aes128::new(seed.into()),
            #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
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

    /// The canonical words from `index` on. Fewer than one candidate in 2^20 is rejected.
    #[cold]
    #[inline(never)]
    pub(super) fn redraw(&self, prime: Modulus, stream: u64, index: usize) -> [u64; DRAW] {
        let mut words = self.candidates(stream, index, 0);
        for (i, word) in words.iter_mut().enumerate() {
            let mut attempt = 0;
            while *word >= prime.value() {
                attempt += 1;
                *word = self.candidates(stream, index, attempt)[i];
            }
        }
        words
    }
}

/// The AES key schedule, which the cipher keeps to itself. The seed is public, so timing is too.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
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
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
fn substitute(byte: u8) -> u8 {
    let times = |x: u8, y: u8| {
        (0..8).rev().fold(0u8, |sum, bit| (sum << 1) ^ ((sum >> 7) * 0x1b) ^ ((y >> bit & 1) * x))
    };
    let power_127 = (0..6).fold(byte, |power, _| times(times(power, power), byte));
    let inverse = times(power_127, power_127);
    (0..5).fold(0x63, |sum, turn| sum ^ inverse.rotate_left(turn))
}
