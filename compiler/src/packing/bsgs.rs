//! The baby-step giant-step transform: one matrix over slots, run as baby rotations, plaintext
//! products and giant rotations.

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

/// A map from `from` to `to`. The [`Bit::Partial`] bits of `to` are still to be summed.
#[derive(Clone, Debug)]
pub struct Bsgs {
    pub from: Layout,
    pub to: Layout,
    pub pinned: u32,
    /// log2 of the terms that share each plaintext, by PRCR.
    pub shared_bits: u8,
    /// Whether it writes to the spare rows.
    spills: bool,
    /// In order.
    pub terms: Vec<Term>,
    /// Each (source, step) that is multiplied, step 0 included.
    pub babies: Vec<(u32, u32)>,
    /// Each (target, step) that is summed, step 0 included.
    pub giants: Vec<(u32, u32)>,
}

/// The lowest of the top bits that hold no data. Folding them wraps round, so it leaves copies.
pub fn cyclic_start(layout: &Layout) -> usize {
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
            Order::RotateFirst => Split { low: modulus, modulus, babies_low: true },
            Order::MultiplyFirst => Split { low: modulus, modulus, babies_low: false },
            Order::Balanced => Split::best(&diagonals, modulus, longest_baby),
        };
        let step = |signed: i32| signed.rem_euclid(from.slots() as i32) as u32;
        let term = |&Diagonal { source, target, offset }: &Diagonal| {
            let (baby, giant) = split.apply(offset);
            Term { target, giant: step(giant), source, baby: step(baby) }
        };
        let terms = distinct(diagonals.iter().map(term).collect());
        let babies = distinct(terms.iter().map(|term| (term.source, term.baby)).collect());
        let giants = distinct(terms.iter().map(|term| (term.target, term.giant)).collect());
        let spills = shared_bits > 0 && wrapping == Wrapping::Spills;
        Some(Self { from, to, pinned, shared_bits, spills, terms, babies, giants })
    }

    /// The term whose plaintext, rotated by the step, is this term's.
    pub fn original(&self, term: Term) -> (Term, u32) {
        match self.shared_bits {
            0 => (term, 0),
            bits => segments::original(term, &self.from, &self.to, bits),
        }
    }

    /// The step of each rotation.
    pub fn steps(&self) -> impl Iterator<Item = u32> + '_ {
        self.babies.iter().chain(&self.giants).map(|pair| pair.1).filter(|&step| step != 0)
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
