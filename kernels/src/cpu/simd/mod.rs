//! Kernels on single limbs. Each is written once over [`Lanes`](lanes::Lanes) and compiled for every path.

#![allow(unsafe_code)]

/// Runs `$body` for each listed value of the constant `$name`. A loop that the compiler left
/// rolled would keep its vectors in memory.
macro_rules! unroll {
    ($name:ident in [$($value:literal),*] $body:block) => {
        $({ const $name: usize = $value; $body })*
    };
}

/// Runs `$body` for each vector of a group.
macro_rules! each_vector {
    ($name:ident $body:block) => {
        unroll!($name in [0, 1, 2, 3] $body)
    };
}

/// Runs `$body` for each vector of two groups.
macro_rules! each_of_eight {
    ($name:ident $body:block) => {
        unroll!($name in [0, 1, 2, 3, 4, 5, 6, 7] $body)
    };
}

/// Runs `$body` for each item, two to a turn of the loop. Each product moves a sum to another
/// register, and the second moves it back.
macro_rules! two_at_a_time {
    ($item:pat in $items:expr => $body:block) => {
        let (pairs, rest) = $items.as_chunks::<2>();
        for pair in pairs {
            unroll!(HALF in [0, 1] {
                let $item = &pair[HALF];
                $body
            });
        }
        if let [$item] = rest $body
    };
}

/// Methods that must melt into the kernel that calls them.
macro_rules! inline_methods {
    ($($(#[$doc:meta])* fn $name:ident($($inputs:tt)*) -> $output:ty $body:block)*) => {
        $($(#[$doc])* #[inline(always)] fn $name($($inputs)*) -> $output $body)*
    };
}

/// The same, for methods made of intrinsics.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! intrinsic_methods {
    ($($(#[$doc:meta])* fn $name:ident($($inputs:tt)*) -> $output:ty $body:block)*) => {
        $($(#[$doc])* #[inline(always)] #[allow(unused_unsafe)] fn $name($($inputs)*) -> $output {
            // SAFETY: `self` exists only where the processor has the instructions, and every
            // load is from a slice that has just been cut to the size loaded.
            unsafe { $body }
        })*
    };
}

mod arithmetic;
mod cipher;
mod convert;
mod dispatch;
mod dot;
mod key_product;
mod key_tiles;
mod lanes;
mod matrix;
mod ntt;
mod paths;
mod plain;
mod scatter;
mod uniform;

pub use arithmetic::Expression;
pub use cipher::Uniform;
pub use dispatch::{Kernels, available};
pub use dot::{Corners, Staged, Weight, WeightedSum};
pub use key_product::{KEY_SCRATCH, KeyTerm};
pub use key_tiles::DigitLimb;
pub use matrix::{Matrix, MatrixRow};
pub use plain::PlainLimb;
pub use scatter::{Scatter, Store, TILE};
pub use uniform::Mask;
