//! Compact plaintexts.

/// Integers in the narrowest type that holds them all.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Integers {
    /// 32 bits each.
    Narrow(Vec<i32>),
    /// Below 2^62 in magnitude.
    Wide(Vec<i64>),
}

/// A compact plaintext: an integer polynomial in `Y = X^(N / degree)`.
///
/// Its NTT is the first `log2(degree)` stages of the full one, each value repeated `N / degree`
/// times in a row. For real slots that NTT is also a palindrome.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Coefficients {
    /// A power of two: twice the period of the slots, and at least [`Self::MIN_DEGREE`].
    pub degree: usize,
    /// Real slots give `m[degree - t] = -m[t]`, so only those up to the middle one, 0, are kept.
    pub real: bool,
    /// The coefficients that are kept.
    pub values: Integers,
}

impl Coefficients {
    /// Shorter periods are encoded at this degree, which keeps the vector kernels uniform.
    pub const MIN_DEGREE: usize = 256;

    /// All `degree` coefficients.
    pub fn to_full(&self) -> Vec<i64> {
        let mut full: Vec<i64> = match &self.values {
            Integers::Narrow(values) => values.iter().map(|&value| value.into()).collect(),
            Integers::Wide(values) => values.clone(),
        };
        if self.real {
            for t in (1..self.degree / 2).rev() {
                full.push(-full[t]);
            }
        }
        full
    }
}

/// A plaintext is short if each value of its NTT repeats at least `2^SHORT_REPEAT` times.
/// Sums of products with short plaintexts run as one matrix product.
pub const SHORT_REPEAT: u32 = 4;

/// Whether slots of this period make a short plaintext in the ring of degree `2^log_n`.
pub fn is_short(log_period: u8, log_n: u8) -> bool {
    let log_degree = Coefficients::MIN_DEGREE.ilog2().max(u32::from(log_period) + 1);
    log_degree + SHORT_REPEAT <= u32::from(log_n)
}
