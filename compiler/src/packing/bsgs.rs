//! The baby-step giant-step transform: one matrix over slots, run as baby rotations, plaintext
//! products and giant rotations.

use std::cmp::Reverse;

use hyphen_kernels::device::is_short;
use hyphen_plans::tensor::{Bit, Layout};

use super::diagonals::{Diagonal, Diagonals};
use super::format::outer_start;
use super::pattern::Pattern;
use super::segments::{self, Wrapping};
use super::split::Split;
use super::term::{Term, distinct};

/// Which rotations come before the products.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// All of them, as in CAConv.
    RotateFirst,
    /// None, as in the reordered RAConv.
    MultiplyFirst,
    /// Whichever split needs the fewest.
    Balanced,
}

/// What the rotations share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hoisting {
    /// Baby steps share a ModUp, and giant steps a ModDown.
    Single,
    /// The products run over the extended basis too, so baby steps need no ModDown.
    Double {
        /// Each term also runs, in the imaginary parts, the diagonal that lies this much further on.
        imaginary: Option<u32>,
    },
}

impl Hoisting {
    pub fn imaginary(self) -> Option<u32> {
        match self {
            Self::Single => None,
            Self::Double { imaginary } => imaginary,
        }
    }
}

/// A map from `from` to `to`. The [`Bit::Partial`] bits of `to` are still to be summed.
#[derive(Clone, Debug)]
pub struct Bsgs {
    pub from: Layout,
    pub to: Layout,
    pub pinned: u32,
    /// Offsets that differ by this name the same diagonal.
    pub modulus: u32,
    /// log2 of the terms that share each plaintext, by PRCR.
    pub shared_bits: u8,
    /// Whether it writes to the spare rows.
    spills: bool,
    pub hoisting: Hoisting,
    /// In order.
    pub terms: Vec<Term>,
    /// Each (source, step) that is multiplied, step 0 included.
    pub babies: Vec<(u32, u32)>,
    /// Each (target, step) that is summed, step 0 included.
    pub giants: Vec<(u32, u32)>,
}

/// The lowest of the top bits that hold no data. Folding them wraps round, so it leaves copies.
fn cyclic_start(layout: &Layout) -> usize {
    let data = |bit: &Bit| !matches!(bit, Bit::Copy | Bit::Partial);
    layout.slot_bits.iter().rposition(data).map_or(0, |top| top + 1)
}

impl Bsgs {
    /// `None` if it needs more than `limit` products.
    pub fn new(
        pattern: &Pattern,
        mut from: Layout,
        mut to: Layout,
        order: Order,
        wrapping: Wrapping,
        limit: usize,
    ) -> Option<Self> {
        let (source_period, target_period) = (usize::from(from.log_period()), cyclic_start(&to));
        // Above the target's period any slot may take a product, so each diagonal is needed once.
        for position in target_period..source_period {
            to.slot_bits[position] = Bit::Partial;
            if from.slot_bits[position] == Bit::Copy {
                from.slot_bits[position] = Bit::Empty;
            }
        }
        let log_modulus = source_period.min(target_period);
        let is_pinned =
            |&at: &usize| from.slot_bits[at] == Bit::Copy || to.slot_bits[at] == Bit::Partial;
        let pinned: u32 = (0..log_modulus).filter(is_pinned).map(|at| 1 << at).sum();
        let modulus = 1 << log_modulus;
        let free = !pinned & (modulus - 1);
        let diagonals = Diagonals::new(&from, &to, free, modulus, limit).of(pattern)?;

        let shared_bits = match wrapping {
            Wrapping::Wrong => 0,
            _ => segments::shared_bits(&from, &to),
        };
        // Between two segmented layouts, plaintexts recur only if giant steps move the channels.
        let longest_baby = (shared_bits > 0 && from.segments.bits > 0 && to.segments.bits > 0)
            .then(|| 1 << outer_start(&from.slot_bits));
        let split = match order {
            Order::RotateFirst => Split::centred(modulus, modulus, true),
            Order::MultiplyFirst => Split::centred(modulus, modulus, false),
            Order::Balanced => Split::best(&diagonals, modulus, longest_baby),
        };
        let spills = shared_bits > 0 && wrapping == Wrapping::Spills;
        let (terms, babies, giants) = (Vec::new(), Vec::new(), Vec::new());
        let hoisting = Hoisting::Single;
        let empty = Self {
            from,
            to,
            pinned,
            modulus,
            shared_bits,
            spills,
            hoisting,
            terms,
            babies,
            giants,
        };
        Some(empty.with_terms(diagonals.into_iter(), split))
    }

    fn with_terms(self, diagonals: impl Iterator<Item = Diagonal>, split: Split) -> Self {
        let step = |signed: i32| signed.rem_euclid(self.from.slots() as i32) as u32;
        let term = |Diagonal { source, target, offset }| {
            let (baby, giant) = split.apply(offset);
            Term { target, giant: step(giant), source, baby: step(baby) }
        };
        let terms = distinct(diagonals.map(term).collect());
        let babies = distinct(terms.iter().map(|term| (term.source, term.baby)).collect());
        let giants = distinct(terms.iter().map(|term| (term.target, term.giant)).collect());
        Self { terms, babies, giants, ..self }
    }

    /// The same matrix, with other steps.
    pub fn split_again(&self, split: Split, hoisting: Hoisting) -> Self {
        let modulus = hoisting.imaginary().unwrap_or(self.modulus);
        let diagonals = self.terms.iter().map(|&term| Diagonal {
            source: term.source,
            target: term.target,
            offset: self.offset(term) % modulus,
        });
        Self { hoisting, ..self.clone() }.with_terms(diagonals, split)
    }

    pub fn offset(&self, term: Term) -> u32 {
        (term.baby + term.giant) % self.modulus
    }

    /// log2 of the period with which the plaintexts repeat.
    pub fn log_plaintext_period(&self) -> u8 {
        self.from.log_plaintext_period().max(self.to.log_plaintext_period())
    }

    pub fn has_short_plaintexts(&self) -> bool {
        is_short(self.log_plaintext_period(), self.from.log_n())
    }

    /// One target's giant steps in the order of Horner's rule, each with the rotation that leads
    /// from it to the next.
    pub fn horner_chain(&self, target: u32) -> Vec<(u32, u32)> {
        let period = 1 << self.from.log_period().max(self.to.log_period());
        let own = self.giants.iter().filter(|pair| pair.0 == target);
        let mut giants: Vec<_> = own.map(|pair| pair.1).collect();
        giants.sort_by_key(|giant| Reverse(giant % period));
        let following = giants.iter().skip(1).chain([&0]);
        let link = |(&giant, next): (&u32, &u32)| (giant, giant % period - next % period);
        giants.iter().zip(following).map(link).collect()
    }

    /// The term whose plaintext, rotated by the step, is this term's.
    pub fn original(&self, term: Term) -> (Term, u32) {
        match self.shared_bits {
            0 => (term, 0),
            bits => segments::original(term, &self.from, &self.to, bits),
        }
    }

    /// The step of each rotation.
    pub fn steps(&self) -> Vec<u32> {
        let mut pairs = self.babies.clone();
        match self.hoisting {
            Hoisting::Single => pairs.extend(&self.giants),
            Hoisting::Double { .. } => {
                let targets = self.giants.chunk_by(|a, b| a.0 == b.0);
                pairs.extend(targets.flat_map(|own| self.horner_chain(own[0].0)));
            }
        }
        let steps = pairs.into_iter().map(|pair| pair.1).chain(self.hoisting.imaginary());
        steps.filter(|&step| step != 0).collect()
    }

    /// The layout once the partial sums are folded. Below the cyclic bits, only the first slot
    /// of each fold holds the sum; the others hold leftovers that a mask must clear.
    pub fn folded(&self) -> Layout {
        let (mut layout, cyclic) = (self.to.clone(), cyclic_start(&self.to));
        for (position, bit) in layout.slot_bits.iter_mut().enumerate() {
            if *bit == Bit::Partial {
                *bit = if position < cyclic { Bit::Empty } else { Bit::Copy };
            }
        }
        layout
    }

    pub fn leaves_leftovers(&self) -> bool {
        self.spills || self.to.slot_bits[..cyclic_start(&self.to)].contains(&Bit::Partial)
    }
}
