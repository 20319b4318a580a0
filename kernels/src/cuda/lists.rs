//! Each kernel's parameter: a list of jobs or of sums.
//!
//! A launch carries its whole list by value, so nothing is copied to the card before it.

use std::any::Any;

use super::arguments::{
    Conversion, Field, Import, Monomial, Panel, PlainSum, Product, Ring, Split, StoredDigit, Sum,
    SwitchTerm, Transform, padded,
};
use super::queue::{Access, Address, Arguments};

pub const SUMS: usize = 30;
pub const PRODUCTS: usize = 64;
pub const MONOMIALS: usize = 38;
pub const SWITCH_TERMS: usize = 38;

/// Names the parameters, and lists their sizes for the CUDA compiler to confirm.
macro_rules! parameters {
    ($($name:ident = $type:ty;)*) => {
        $(
            pub type $name = $type;
            const _: () = assert!(size_of::<$name>() <= 4096, "a kernel's parameters may take 4 KiB");
        )*

        pub const SIZES: &[(&str, usize)] = &[$((stringify!($name), size_of::<$name>())),*];
    };
}

parameters! {
    Conversions = Jobs<Conversion, 62>;
    Transforms = Jobs<Transform, 160, 1>;
    Splits = Jobs<Split, 16>;
    PlainSums = Jobs<PlainSum, 64>;
    Imports = Jobs<Import, 64>;
    StoredDigits = Jobs<StoredDigit, 96>;
    Panels = Jobs<Panel, 50, 0>;
    Products = Sums<Product, PRODUCTS>;
    Forms = Sums<Monomial, MONOMIALS>;
    Switches = Sums<SwitchTerm, SWITCH_TERMS>;
}

/// Independent jobs, which go along one axis of the grid.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Jobs<Job, const JOBS: usize, const AXIS: usize = 2> {
    ring: Ring,
    count: u64,
    jobs: [Job; JOBS],
}

impl<Job: Field, const JOBS: usize, const AXIS: usize> Jobs<Job, JOBS, AXIS> {
    pub const MOST: usize = JOBS;

    pub fn new(ring: Ring, jobs: &[Job]) -> Self {
        Self { ring, count: jobs.len() as u64, jobs: padded(jobs.iter().copied()) }
    }

    fn jobs(&self) -> &[Job] {
        &self.jobs[..self.count as usize]
    }
}

impl<Job: Field, const JOBS: usize, const AXIS: usize> Arguments for Jobs<Job, JOBS, AXIS> {
    fn grid(&self, [first, second]: [usize; 2]) -> [usize; 3] {
        let mut grid = [first, second, self.jobs().len()];
        grid[AXIS..].rotate_right(1);
        grid
    }

    fn addresses(&self, found: &mut Vec<(Address, Access)>) {
        self.ring.addresses(found);
        self.jobs().iter().for_each(|job| job.addresses(found));
    }

    fn absorb(&mut self, other: &dyn Any) -> bool {
        let Some(other) = other.downcast_ref::<Self>() else { return false };
        let places = self.jobs().len()..self.jobs().len() + other.jobs().len();
        if !is_same_basis(self.ring, other.ring) || places.end > JOBS {
            return false;
        }
        self.jobs[places].copy_from_slice(other.jobs());
        self.count += other.count;
        true
    }
}

/// Sums, each of a range of the terms. They go along the first axis of the grid.
#[repr(C)]
pub struct Sums<Term, const TERMS: usize> {
    head: Jobs<Sum, SUMS, 0>,
    terms: [Term; TERMS],
}

impl<Term: Field, const TERMS: usize> Sums<Term, TERMS> {
    pub fn new(ring: Ring, sums: &[Sum], terms: impl IntoIterator<Item = Term>) -> Self {
        Self { head: Jobs::new(ring, sums), terms: padded(terms) }
    }

    fn terms(&self) -> &[Term] {
        &self.terms[..self.head.jobs().last().map_or(0, |sum| sum.end.into())]
    }
}

impl<Term: Field, const TERMS: usize> Arguments for Sums<Term, TERMS> {
    fn grid(&self, blocks: [usize; 2]) -> [usize; 3] {
        self.head.grid(blocks)
    }

    fn addresses(&self, found: &mut Vec<(Address, Access)>) {
        self.head.addresses(found);
        self.terms().iter().for_each(|term| term.addresses(found));
    }

    fn absorb(&mut self, other: &dyn Any) -> bool {
        let Some(other) = other.downcast_ref::<Self>() else { return false };
        let places = self.terms().len()..self.terms().len() + other.terms().len();
        let (shift, mut moved) = (places.start as u16, other.head);
        for sum in &mut moved.jobs {
            (sum.first, sum.end) = (sum.first + shift, sum.end + shift);
        }
        if places.end > TERMS || !self.head.absorb(&moved) {
            return false;
        }
        self.terms[places].copy_from_slice(other.terms());
        true
    }
}

fn is_same_basis(a: Ring, b: Ring) -> bool {
    (a.primes, a.limbs) == (b.primes, b.limbs)
}
