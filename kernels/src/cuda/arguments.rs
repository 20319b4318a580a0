//! The kernels' jobs and terms, field for field as `kernels/` declares and explains them.

use super::queue::{Access, Address, Out};

/// The sums that one thread of a matrix product keeps in registers.
pub const PANEL_SUMS: usize = 4;

/// A part of a kernel's parameter.
pub trait Field: Copy + Send + 'static {
    /// The all-zero value that fills unused places.
    const BLANK: Self;

    /// Lists the addresses in it.
    fn addresses(&self, _found: &mut Vec<(Address, Access)>) {}

    /// Appends its bytes. No structure has padding.
    fn write(&self, bytes: &mut Vec<u8>);
}

/// Declares structures in C's layout.
macro_rules! structures {
    ($($name:ident { $($field:ident: $type:ty),* $(,)? })*) => {$(
        #[repr(C)]
        #[derive(Clone, Copy)]
        pub struct $name { $(pub $field: $type),* }

        impl Field for $name {
            const BLANK: Self = Self { $($field: <$type>::BLANK),* };

            fn addresses(&self, found: &mut Vec<(Address, Access)>) {
                $(self.$field.addresses(found);)*
            }

            fn write(&self, bytes: &mut Vec<u8>) {
                $(self.$field.write(bytes);)*
            }
        }

        const _: () = assert!(size_of::<$name>() == 0 $(+ size_of::<$type>())*);
    )*};
}

structures! {
    Ring { primes: Address, twiddles: Address, limbs: u32, gap: u32 }
    View { words: Address, gap: u32, special: u32 }
    PlainView { words: Address, gap: u32, log_repeat: u16, log_words: u16 }
    Sum { out: [Out; 3], first: u16, end: u16, accumulate: u32 }

    Conversion {
        x: View,
        sources: Out,
        out: Out,
        scales: Address,
        factors: Address,
        first: u32,
        count: u32,
        rows: u32,
        finish: u32,
    }

    Transform {
        coefficients: Address,
        out: Out,
        narrow: u16,
        real: u16,
        log_degree: u16,
        log_words: u16,
    }
    Split { coefficients: Address, out: Out, q: u64, log_spread: u32, shift: u32 }

    Product { x: [View; 2], plain: PlainView }
    MatrixColumn { x: [View; 2], weights: [PlainView; PANEL_SUMS] }
    Panel { out: [[Out; 2]; PANEL_SUMS], columns: Address, count: u32, accumulate: u32 }
    PlainSum { x: View, plain: PlainView, out: Out }
    Integer { low: u64, high: u64 }
    Monomial { x: [View; 2], y: [View; 2], multiplier: Integer }

    SwitchTerm {
        input: Address,
        extended: Address,
        key: View,
        addends: [View; 2],
        minus_lift: Address,
        galois: u32,
        digits: u16,
        digit_limbs: u16,
    }
    Import { x: Address, out: Out, log_source: u32, part: u32 }
    StoredDigit { packed: Address, out: Out, seed: [u32; 4], gap: u32, digit: u32 }
}

impl From<i128> for Integer {
    fn from(value: i128) -> Self {
        Self { low: value as u64, high: (value >> 64) as u64 }
    }
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        impl Field for $type {
            const BLANK: Self = 0;

            fn write(&self, bytes: &mut Vec<u8>) {
                bytes.extend(self.to_le_bytes());
            }
        }
    )*};
}

integers!(u16, u32, u64);

impl Field for Address {
    const BLANK: Self = Self(0);

    fn addresses(&self, found: &mut Vec<(Address, Access)>) {
        found.extend((*self != Self::BLANK).then_some((*self, Access::Read)));
    }

    fn write(&self, bytes: &mut Vec<u8>) {
        self.0.write(bytes);
    }
}

impl Field for Out {
    const BLANK: Self = Self(Address::BLANK);

    fn addresses(&self, found: &mut Vec<(Address, Access)>) {
        found.extend((self.0 != Address::BLANK).then_some((self.0, Access::Write)));
    }

    fn write(&self, bytes: &mut Vec<u8>) {
        self.0.write(bytes);
    }
}

impl<T: Field, const N: usize> Field for [T; N] {
    const BLANK: Self = [T::BLANK; N];

    fn addresses(&self, found: &mut Vec<(Address, Access)>) {
        self.iter().for_each(|item| item.addresses(found));
    }

    fn write(&self, bytes: &mut Vec<u8>) {
        self.iter().for_each(|item| item.write(bytes));
    }
}

/// The items, then blanks.
pub fn padded<T: Field, const N: usize>(items: impl IntoIterator<Item = T>) -> [T; N] {
    let mut all = [T::BLANK; N];
    for (index, item) in items.into_iter().enumerate() {
        all[index] = item;
    }
    all
}
