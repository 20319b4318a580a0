//! A value of any size, as text.

use std::fmt;

/// Shows four decimals, or an exponent where those would hide the value or run long.
#[doc(hidden)]
pub struct Number(pub f32);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(value) = *self;
        if value == 0.0 || (1e-3..1e7).contains(&value.abs()) {
            write!(f, "{value:.4}")
        } else {
            write!(f, "{value:.4e}")
        }
    }
}
