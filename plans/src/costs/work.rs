//! Counts of the work in each operation. The unit is one NTT of one limb at N = 2^16.
//!
//! Only ratios within one kind of operation matter, since the table scales each kind.

use hyphen_kernels::{BOOTSTRAP_DEPTH, BOOTSTRAP_INPUT_LEVEL};

use super::Operation;

/// Moving one limb between memory and the cache.
const STREAM: f64 = 0.17;
/// Multiplying two cached limbs into a lazy sum.
const MULTIPLY_ADD: f64 = 0.07;
/// Both limbs of a ciphertext times a short plaintext, from the first-level cache.
const SHORT_PRODUCT: f64 = 0.07;
/// The complex FFT of an encoding, with its rounding.
const FFT: f64 = 4.0;

/// The work that an operation's terms share, and the work that grows with their number.
pub(super) fn units(operation: Operation, log_n: u8, special: u8, level: u8) -> [f64; 2] {
    let basis = Basis::new(f64::from(level), f64::from(special.max(1)));
    let limbs = basis.limbs;
    let at_reference = match operation {
        Operation::Add => [6.0 * limbs * STREAM, 0.0],
        Operation::AddPlain => [5.0 * limbs * STREAM, 0.0],
        Operation::Rescale => [2.0 * limbs * (1.0 + 2.0 * STREAM), 0.0],
        Operation::Encode => [FFT, 0.0],
        Operation::ExpandPlain => [limbs * (1.0 + STREAM), 0.0],
        Operation::PlainRotate => [2.0 * limbs * STREAM, 0.0],
        Operation::Products { inputs, sums, terms } => [
            2.0 * limbs * (f64::from(inputs) + f64::from(sums)) * STREAM,
            limbs * f64::from(terms) * (STREAM / 2.0 + 2.0 * MULTIPLY_ADD),
        ],
        Operation::MatrixProduct { inputs, sums, terms } => [
            2.0 * limbs * (f64::from(inputs) + f64::from(sums)) * STREAM,
            limbs * f64::from(terms) * SHORT_PRODUCT,
        ],
        Operation::Combine { terms } => [2.0 * limbs * (f64::from(terms) + 1.0) * STREAM, 0.0],
        Operation::Multiply => [basis.multiply(), 0.0],
        Operation::Rotate { steps: 0 } | Operation::RotateSum { rotated: 0 } => [0.0; 2],
        Operation::Rotate { steps } => {
            [basis.mod_up(), f64::from(steps) * (basis.key_product() + 2.0 * basis.mod_down())]
        }
        Operation::RotateSum { rotated } => {
            [2.0 * basis.mod_down(), f64::from(rotated) * (basis.mod_up() + basis.key_product())]
        }
        Operation::Transform { inputs, babies, giants, outputs } => {
            let giant = basis.mod_down() + basis.mod_up() + basis.key_product();
            [
                f64::from(outputs) * 2.0 * basis.mod_down(),
                f64::from(inputs) * basis.mod_up()
                    + f64::from(babies) * basis.key_product()
                    + f64::from(giants) * giant,
            ]
        }
        Operation::Bootstrap { .. } => [bootstrap(log_n, basis.special, level.into(), 1.0), 0.0],
        Operation::BootstrapPair => [bootstrap(log_n, basis.special, level.into(), 2.0), 0.0],
    };
    // Transforms grow as N log N and the other half of the work as N.
    let growth = (f64::from(log_n) + 16.0) / 32.0 * 2f64.powi(i32::from(log_n) - 16);
    at_reference.map(|work| work * growth)
}

/// The limbs that a key switch works on.
#[derive(Clone, Copy)]
struct Basis {
    limbs: f64,
    special: f64,
}

impl Basis {
    fn new(level: f64, special: f64) -> Self {
        let limbs = level + 1.0;
        Self { limbs, special }
    }

    fn width(self) -> f64 {
        self.limbs + self.special
    }

    fn digits(self) -> f64 {
        (self.limbs / self.special).ceil()
    }

    fn mod_up(self) -> f64 {
        let whole = (self.limbs / self.special).floor();
        let rest = self.limbs - whole * self.special;
        let conversions = whole * self.special * self.limbs + rest * (self.width() - rest);
        self.digits() * self.width() * (1.0 + STREAM) + conversions * MULTIPLY_ADD
    }

    /// Reads both halves of the key, and the digits.
    fn key_product(self) -> f64 {
        self.width() * (self.digits() * (2.0 * STREAM + 2.0 * MULTIPLY_ADD) + 2.0 * STREAM)
    }

    /// Of one polynomial.
    fn mod_down(self) -> f64 {
        self.width() * (1.0 + STREAM) + self.special * self.limbs * MULTIPLY_ADD
    }

    fn key_switch(self) -> f64 {
        self.mod_up() + self.key_product() + 2.0 * self.mod_down()
    }

    fn multiply(self) -> f64 {
        self.key_switch() + 7.0 * self.limbs * STREAM
    }

    /// A double-hoisted factor of the DFT, which has about eight baby steps.
    fn dft_factor(self, diagonals: f64) -> f64 {
        let giants = (diagonals / 8.0).ceil() - 1.0;
        self.key_switch()
            + 6.0 * self.key_product()
            + giants * (self.mod_down() + self.mod_up() + self.key_product())
            + diagonals * self.width() * 2.0 * MULTIPLY_ADD
    }
}

/// Follows the circuit in `hyphen_kernels`, which is the same for every period.
fn bootstrap(log_n: u8, special: f64, output_level: f64, ciphertexts: f64) -> f64 {
    let top = output_level + f64::from(BOOTSTRAP_DEPTH);
    let below_top = |levels: f64| Basis::new(top - levels, special);
    let diagonals = 2f64.powf((f64::from(log_n) - 6.0).max(0.0) / 3.0 + 1.0) - 1.0;

    let bottom = Basis::new(f64::from(BOOTSTRAP_INPUT_LEVEL), 3.0);
    let to_coefficients = 3.0 * bottom.dft_factor(diagonals) + bottom.dft_factor(32.0);
    let mod_raise = (top + 1.0) * (64.0 * (STREAM + MULTIPLY_ADD) + 2.0) + 2.0 * FFT;
    let to_slots = 3.0 * below_top(1.0).dft_factor(diagonals);
    let sine = below_top(2.0).key_switch() + 11.0 * below_top(6.0).multiply();
    to_coefficients + mod_raise + to_slots + ciphertexts * sine
}
