//! The list of kernels, compiled once for each path under that path's processor features.

use std::ops::Range;

use super::arithmetic::{self, Expression};
use super::cipher::Uniform;
use super::convert::{self, Target};
use super::dot::{self, Corners, Staged, WeightedSum};
use super::key_product::{self, KeyBlock};
use super::lanes::{Lanes, Words};
use super::matrix::{self, Matrix};
use super::plain::{self, PlainLimb};
use super::scatter::{self, Scatter, Store};
use super::{ntt, paths, uniform};
use crate::device::Coefficients;
use crate::math::Modulus;

/// Declares the kernels as a trait, and implements it for each path under that path's features.
macro_rules! kernels {
    (
        paths: {$($(#[$cfg:meta])* $path:ident($lanes:ty, $label:literal, $detect:ident: $($feature:tt),*);)*}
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
            $($(#[$cfg])* if true $(&& std::arch::$detect!($feature))* {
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
        IfmaPath(paths::Ifma, "avx512-ifma", is_x86_feature_detected:
            "avx512f", "avx512dq", "avx512bw", "avx512vl", "avx512ifma", "avx512vbmi", "vaes",
            "bmi2");
        #[cfg(target_arch = "x86_64")]
        Avx2Path(paths::Avx2, "avx2", is_x86_feature_detected: "avx2", "fma", "aes", "bmi2");
        #[cfg(all(test, target_arch = "x86_64"))]
        EmulatedPath(paths::EmulatedIfma, "emulated-ifma", is_x86_feature_detected: "aes");
        #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
        NeonPath(paths::Neon, "neon", is_aarch64_feature_detected: "neon", "aes");
        PortablePath(paths::Portable, "portable", none:);
    }
    kernels: {
        forward = ntt::forward, (table: &[u64], root: usize, data: &mut [u64]);
        forward_top = ntt::forward_top, (table: &[u64], late: bool, rows: [&mut [u64]; 4]);
        inverse = ntt::inverse, (table: &[u64], quarter: usize, source: &[u64], out: &mut [u64]);
        inverse_top = ntt::inverse_top, (table: &[u64], scale: [u64; 2], rows: [&mut [u64]; 4]);
        evaluate = arithmetic::evaluate, (expression: &Expression, start: usize, out: &mut [u64]);
        centre = convert::centre, (sources: &mut [&mut [u64]], v: &mut [u64]);
        convert = convert::convert,
            (sources: &[&[u64]], targets: &[Target], start: usize, outs: &mut [[&mut [u64]; 4]]);
        subtract_scale = arithmetic::subtract_scale, (x: &[u64], scale: u64, remainder: &mut [u64]);
        enter_plain = plain::enter, (table: &[u64], plain: &Coefficients, out: &mut [u64]);
        spread = plain::spread, (plain: PlainLimb, addend: Option<&[u64]>, out: &mut [u64]);
        stage = dot::stage,
            (blocks: Corners<&[u64]>, next: Option<Corners<&[u64]>>, input: usize, to: &mut Staged);
        dot = dot::dot, (staged: &Staged, sum: &WeightedSum, out: Corners<&mut [u64]>);
        matrix = matrix::matrix,
            (staged: &Staged, terms: &Matrix, stretch: Range<usize>, out: [&mut [&mut [u64]]; 2]);
        key_product = key_product::key_product,
            (blocks: [KeyBlock; 2], store: Store, scratch: &mut [u64], out: [&mut [u64]; 2]);
        permute = scatter::permute, (scatter: &Scatter, source: &[u64], out: &mut [u64]);
        mask = uniform::mask, (parts: &uniform::Mask, error: &mut [u64]);
        uniform = uniform::fill, (source: &Uniform, stream: u64, out: &mut [u64]);
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;
    use crate::cpu::simd::cipher::DRAW;

    #[test]
    fn every_path_draws_the_same_words_without_vaes() {
        let prime = crate::math::primes(10)[0];
        let mut uniform = Uniform::new(&[9; 16]);
        uniform.wide_aes = false;
        let expected = uniform.candidates(3, 0, 0);
        for path in available() {
            let mut words = [0; DRAW];
            path.uniform(prime, &uniform, 3, &mut words);
            assert_eq!(words, expected, "{}", path.name());
        }
    }
}
