//! The kernels' parameters, field for field as `kernels/` declares and explains them.
//!
//! A launch carries its whole list of jobs by value, so nothing is copied to the card before it.

/// An address on the card, or zero.
pub type Address = u64;

pub const SUMS: usize = 32;
pub const PRODUCTS: usize = 64;
pub const SWITCH_TERMS: usize = 36;
pub const JOBS: usize = 64;
pub const FORM_PRODUCTS: usize = 8;
pub const FORM_TERMS: usize = 32;

/// Declares structures in C's layout, and lists their sizes for the CUDA compiler to confirm.
macro_rules! structures {
    ($($name:ident { $($field:ident: $type:ty),* $(,)? })*) => {
        $(
            #[repr(C)]
            #[derive(Clone, Copy)]
            pub struct $name { $(pub $field: $type),* }

            impl Blank for $name {
                const BLANK: Self = Self { $($field: <$type>::BLANK),* };
            }
        )*

        pub const SIZES: &[(&str, usize)] = &[
            $((stringify!($name), size_of::<$name>()),)*
            ("Products", size_of::<Sums<Product, PRODUCTS>>()),
            ("Switches", size_of::<Sums<SwitchTerm, SWITCH_TERMS>>()),
        ];
    };
}

structures! {
    Ring { primes: Address, twiddles: Address, limbs: u32, gap: u32 }
    View { words: Address, gap: u32, special: u32 }
    PlainView { words: Address, gap: u32, log_repeat: u16, log_words: u16 }
    Sum { out: [Address; 2], first: u16, end: u16, accumulate: u32 }

    Conversion {
        x: View,
        sources: Address,
        out: Address,
        scales: Address,
        factors: Address,
        first: u32,
        count: u32,
    }
    Conversions { ring: Ring, finish: u32, unused: u32, jobs: [Conversion; JOBS] }

    Transform { coefficients: Address, out: Address, narrow: u32, real: u32 }
    Transforms { ring: Ring, log_degree: u32, log_words: u32, jobs: [Transform; JOBS] }
    Split { coefficients: Address, out: Address, q: u64, log_spread: u32, shift: u32 }

    Product { x: [View; 2], plain: PlainView }
    AddPlain { ring: Ring, x: View, plain: PlainView, out: Address }
    Integer { low: u64, high: u64 }
    Scaled { x: [View; 2], multiplier: Integer }
    Factors { x: [View; 2], y: [View; 2] }
    Form {
        ring: Ring,
        out: [Address; 3],
        multiplier: Integer,
        constant: Integer,
        product_count: u16,
        term_count: u16,
        accumulate: u32,
        products: [Factors; FORM_PRODUCTS],
        terms: [Scaled; FORM_TERMS],
    }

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
    Import { ring: Ring, x: Address, out: Address, log_source: u32, part: u32 }
    StoredKey { ring: Ring, packed: Address, out: Address, seed: [u32; 4], gap: u32, unused: u32 }
}

#[repr(C)]
pub struct Sums<Term, const TERMS: usize> {
    pub ring: Ring,
    pub sums: [Sum; SUMS],
    pub terms: [Term; TERMS],
}

impl From<i128> for Integer {
    fn from(value: i128) -> Self {
        Self { low: value as u64, high: (value >> 64) as u64 }
    }
}

/// The all-zero value that fills unused places.
pub trait Blank: Copy {
    const BLANK: Self;
}

impl Blank for u16 {
    const BLANK: Self = 0;
}

impl Blank for u32 {
    const BLANK: Self = 0;
}

impl Blank for u64 {
    const BLANK: Self = 0;
}

impl<T: Blank, const N: usize> Blank for [T; N] {
    const BLANK: Self = [T::BLANK; N];
}

/// The items, then blanks.
pub fn padded<T: Blank, const N: usize>(items: impl IntoIterator<Item = T>) -> [T; N] {
    let mut all = [T::BLANK; N];
    for (index, item) in items.into_iter().enumerate() {
        all[index] = item;
    }
    all
}
