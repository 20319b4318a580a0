//! Kernels on single limbs. Each is written once over [`Lanes`] and compiled for every path.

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

/// Runs `$body` for each part of a ciphertext in the range `FROM..TO` of the enclosing function.
macro_rules! each_part {
    ($name:ident $body:block) => {
        unroll!($name in [0, 1] { if (FROM..TO).contains(&$name) $body })
    };
}

/// Methods that must melt into the kernel that calls them.
macro_rules! inline_methods {
    ($($(#[$doc:meta])* fn $name:ident($($inputs:tt)*) -> $output:ty $body:block)*) => {
        $($(#[$doc])* #[inline(always)] fn $name($($inputs)*) -> $output $body)*
    };
}

/// The same, for methods made of intrinsics.
#[cfg(target_arch = "x86_64")]
macro_rules! intrinsic_methods {
    ($($(#[$doc:meta])* fn $name:ident($($inputs:tt)*) -> $output:ty $body:block)*) => {
        $($(#[$doc])* #[inline(always)] #[allow(unused_unsafe)] fn $name($($inputs)*) -> $output {
            // SAFETY: `self` exists only where the processor has the instructions, and every
            // load is from a slice that has just been cut to the size loaded.
            unsafe { $body }
        })*
    };
}

#[cfg(target_arch = "x86_64")]
mod aes_rounds;
mod arithmetic;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod ifma;
mod key_product;
mod lanes;
mod ntt;
mod plain;
mod portable;
mod uniform;

pub use arithmetic::Expression;
use arithmetic::Target;
pub use key_product::{DigitLimb, KeyTerm, Scatter};
use lanes::Lanes;
pub use plain::{PlainLimb, PlainTerm};
pub use uniform::Uniform;

use crate::device::Coefficients;
use crate::math::Modulus;

/// Declares the kernels as a trait, and implements it for each path under that path's features.
macro_rules! kernels {
    (
        paths: {$($(#[$cfg:meta])* $path:ident($lanes:ty, $label:literal $(, $feature:tt)*);)*}
        kernels: $kernels:tt
    ) => {
        kernels!(@declare $kernels);
        $(
            $(#[$cfg])*
            struct $path;
            $(#[$cfg])*
            kernels!(@implement $path, $lanes, $label,
                [$(#[target_feature(enable = $feature)])*], $kernels);
        )*

        /// The paths that this processor can run, fastest first.
        pub fn available() -> Vec<&'static dyn Kernels> {
            let mut paths: Vec<&dyn Kernels> = Vec::new();
            $($(#[$cfg])* if true $(&& is_x86_feature_detected!($feature))* {
                paths.push(&$path);
            })*
            paths
        }
    };
    (@declare {$($name:ident = $generic:path, ($($arg:ident: $type:ty),*);)*}) => {
        /// One path's kernels. The generic function behind each one documents it.
        pub trait Kernels: Send + Sync {
            fn name(&self) -> &'static str;
            fn width(&self) -> usize;
            fn prepare(&self, constant: u64, prime: Modulus) -> u64;
            fn sample(&self, random: &[u64], tails: &[i64], out: &mut [i32]);
            $(fn $name(&self, prime: Modulus, $($arg: $type),*);)*
        }
    };
    (@implement $path:ident, $lanes:ty, $label:literal, $features:tt,
     {$($name:ident = $generic:path, ($($arg:ident: $type:ty),*);)*}) => {
        impl Kernels for $path {
            fn name(&self) -> &'static str { $label }
            fn width(&self) -> usize { <$lanes>::WIDTH }
            fn prepare(&self, constant: u64, prime: Modulus) -> u64 {
                <$lanes>::prepare(constant, prime)
            }
            kernels!(@method $features sample(random: &[u64], tails: &[i64], out: &mut [i32]) {
                arithmetic::sample(random, tails, out)
            });
            $(kernels!(@method $features $name(prime: Modulus $(, $arg: $type)*) {
                // SAFETY: this runs under the path's features.
                $generic(unsafe { <$lanes>::new(prime) }, prime, $($arg),*)
            });)*
        }
    };
    (@method [$($feature:tt)*] $name:ident($($arg:ident: $type:ty),*) $body:block) => {
        fn $name(&self, $($arg: $type),*) {
            $($feature)*
            unsafe fn $name($($arg: $type),*) $body
            // SAFETY: `available` hands out a path only after detecting its features.
            unsafe { $name($($arg),*) }
        }
    };
}

kernels! {
    paths: {
        #[cfg(target_arch = "x86_64")]
        IfmaPath(ifma::Ifma, "avx512-ifma",
            "avx512f", "avx512dq", "avx512bw", "avx512vl", "avx512ifma", "avx512vbmi", "vaes",
            "bmi2");
        #[cfg(target_arch = "x86_64")]
        Avx2Path(avx2::Avx2, "avx2", "avx2", "fma", "aes", "bmi2");
        PortablePath(portable::Portable, "portable");
    }
    kernels: {
        forward = ntt::forward, (table: &[u64], root: usize, data: &mut [u64]);
        inverse = ntt::inverse, (table: &[u64], scale: [u64; 2], source: &[u64], out: &mut [u64]);
        evaluate = arithmetic::evaluate, (expression: &Expression, start: usize, out: &mut [u64]);
        convert = arithmetic::convert,
            (sources: &[&[u64]], targets: &[Target], start: usize, outs: &mut [&mut [u64]]);
        subtract_scale = arithmetic::subtract_scale, (x: &[u64], scale: u64, remainder: &mut [u64]);
        lift = plain::lift, (table: &[u64], plain: &Coefficients, out: &mut [u64]);
        spread = plain::spread, (plain: PlainLimb, addend: Option<&[u64]>, out: &mut [u64]);
        dot = plain::dot,
            (terms: &[PlainTerm], start: usize, accumulate: bool, out: [&mut [u64]; 2]);
        key_product = key_product::key_product,
            (term: &KeyTerm, start: usize, accumulate: bool, out: [&mut [u64]; 2]);
        permute = key_product::permute, (scatter: &Scatter, source: &[u64], out: &mut [u64]);
        uniform = uniform::fill, (source: &Uniform, stream: u64, out: &mut [u64]);
    }
}
