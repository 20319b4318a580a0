//! Cuts a sparse matrix of plaintexts into batches, each of which is one pass over its ciphertexts.

use std::collections::BTreeMap;

use super::plaintext::CpuPlain;
use crate::device::SHORT_REPEAT;

/// The most compact plaintexts that are transformed at once, so that they stay in cache.
const COMPACT: usize = 24;
const SHORT_COMPACT: usize = 4096;
/// The most ciphertexts in a pass with short plaintexts, whose sums cost more to write than to make.
const SHORT_WIDTH: usize = 96;

/// The index of a ciphertext, and the plaintext that multiplies it.
pub(super) type Term<'a> = (usize, &'a CpuPlain);

/// Products of one sum, with plaintexts that are all short or all of one shape.
pub(super) struct Run<'a> {
    pub sum: usize,
    /// Their indices are into [`Batch::inputs`].
    pub terms: Vec<Term<'a>>,
    /// An earlier run has already written to the sum.
    pub accumulate: bool,
}

#[derive(Default)]
pub(super) struct Batch<'a> {
    /// The ciphertexts that it reads.
    pub inputs: Vec<usize>,
    /// In the order of their sums.
    pub runs: Vec<Run<'a>>,
    /// Whether all its plaintexts are short.
    pub is_short: bool,
    compact: usize,
}

impl<'a> Batch<'a> {
    fn push(&mut self, sum: usize, terms: &[Term<'a>], accumulate: bool) {
        let mut local = |input: usize| {
            self.inputs.iter().position(|&known| known == input).unwrap_or_else(|| {
                self.inputs.push(input);
                self.inputs.len() - 1
            })
        };
        self.compact += compact(terms);
        let terms = terms.iter().map(|&(input, plain)| (local(input), plain)).collect();
        self.runs.push(Run { sum, terms, accumulate });
    }
}

fn compact(terms: &[Term]) -> usize {
    terms.iter().filter(|(_, plain)| plain.is_compact()).count()
}

/// No batch of long plaintexts reads more than `width` ciphertexts. An empty sum is in none.
pub(super) fn batches<'a>(sums: &[Vec<Term<'a>>], width: usize) -> Vec<Batch<'a>> {
    let is_short = sums.iter().flatten().all(|(_, plain)| plain.log_repeat >= SHORT_REPEAT);
    let (width, most) = if is_short { (SHORT_WIDTH, SHORT_COMPACT) } else { (width, COMPACT) };
    let mut alike: BTreeMap<_, Vec<Term>> = BTreeMap::new();
    for (sum, terms) in sums.iter().enumerate() {
        for &(input, plain) in terms {
            let key = (input / width, sum, (!is_short).then_some((plain.log_repeat, plain.real)));
            alike.entry(key).or_default().push((input, plain));
        }
    }
    let (mut batches, mut written) = (Vec::<Batch>::new(), vec![false; sums.len()]);
    let mut current = None;
    for ((columns, sum, ..), terms) in alike {
        let pieces = if compact(&terms) > most { terms.len().div_ceil(most) } else { 1 };
        for terms in terms.chunks(terms.len().div_ceil(pieces)) {
            let full = |batch: &Batch| batch.compact + compact(terms) > most;
            if current.replace(columns) != Some(columns) || batches.last().is_some_and(full) {
                batches.push(Batch { is_short, ..Batch::default() });
            }
            let last = batches.len() - 1;
            batches[last].push(sum, terms, std::mem::replace(&mut written[sum], true));
        }
    }
    batches
}
