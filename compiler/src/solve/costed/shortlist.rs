//! Thins a linear layer's methods to those that could be chosen, whatever the parameters.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::rates::{Rates, Unit};
use super::work::Work;
use crate::packing::{Candidate, DoubleHoisting, Tally};
use crate::schedule::{Level, Masking, Rescale, Scale, Scaling};

/// The limits that a configuration may put on the keys of one layer's weights, loosest first.
pub const KEY_CAPS: [usize; 6] = [usize::MAX, 24, 15, 12, 9, 7];
/// A method is dropped if it costs this many times the best of its kind and this many rotations
/// more. The margin leaves room for one that changes layout where the best does not.
const HOPELESS_FACTOR: f64 = 1.5;
const HOPELESS_ROTATIONS: f64 = 8.0;
/// Hoisted forms are worked out only for methods within this factor of the least effort.
const WORTH_HOISTING: usize = 3;

/// A method, in one of its forms.
#[derive(Clone, Copy, Debug)]
pub struct Shortlisted {
    /// Its position among the candidates.
    pub method: usize,
    pub hoisting: Option<DoubleHoisting>,
    pub tally: Tally,
    /// For each of [`KEY_CAPS`], whether it is a best method under that cap.
    pub under_cap: [bool; KEY_CAPS.len()],
}

/// How to compare methods.
pub struct Yardstick<'a> {
    pub rates: &'a Rates,
    /// What a rotation costs beside its time.
    pub per_rotation: f64,
    /// Whether hopeless methods may go. The paper's packings need all of theirs.
    pub is_auto: bool,
    /// Whether to offer double hoisting.
    pub hoists: bool,
}

/// With its cost when its plaintexts are expanded, compact, and on the way.
type Priced = (Shortlisted, [f64; 3]);

impl Yardstick<'_> {
    /// For each pair of layouts, with and without a mask, the best under each cap and storage.
    pub fn shortlist(&self, candidates: &[Candidate]) -> Vec<Shortlisted> {
        let is_masked = |at: usize| usize::from(candidates[at].method.mask.is_some());
        let mut groups: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        let mut least_effort = [usize::MAX; 2];
        let efforts: Vec<_> = candidates.par_iter().map(|each| each.method.effort()).collect();
        for (at, each) in candidates.iter().enumerate() {
            groups.entry((each.input, each.output, is_masked(at))).or_default().push(at);
            least_effort[is_masked(at)] = least_effort[is_masked(at)].min(efforts[at]);
        }
        let best_of_group = |(_, methods): (_, Vec<usize>)| {
            let forms = methods.into_iter().flat_map(|at| {
                let hoists = efforts[at] <= WORTH_HOISTING * least_effort[is_masked(at)].max(64);
                self.forms(at, &candidates[at], self.hoists && hoists)
            });
            best_under_each_cap(forms.collect())
        };
        let best: Vec<Priced> = groups.into_par_iter().flat_map_iter(best_of_group).collect();

        let mut least = [[[f64::INFINITY; 3]; KEY_CAPS.len()]; 2];
        for (form, costs) in &best {
            let caps = least[is_masked(form.method)].iter_mut().zip(KEY_CAPS);
            for (least, _) in caps.filter(|&(_, cap)| form.tally.keys <= cap) {
                least.iter_mut().zip(costs).for_each(|(least, &cost)| *least = cost.min(*least));
            }
        }
        let thinned = best.into_iter().map(|(mut form, costs)| {
            let candidate = &candidates[form.method];
            // First layouts must always join up.
            if self.is_auto && (candidate.input, candidate.output) != (0, 0) {
                let margin = self.margin(candidate);
                for (kept, least) in form.under_cap.iter_mut().zip(least[is_masked(form.method)]) {
                    let mut pairs = costs.iter().zip(least);
                    *kept &= pairs.any(|(&cost, least)| cost <= HOPELESS_FACTOR * least + margin);
                }
            }
            form
        });
        thinned.filter(|form| form.under_cap.contains(&true)).collect()
    }

    fn level(&self) -> Level {
        Level(self.rates.top().0 / 2)
    }

    fn margin(&self, candidate: &Candidate) -> f64 {
        let seconds = |unit| self.rates.seconds(unit, self.level());
        let rotation = seconds(Unit::ModUp) + seconds(Unit::BabyStep) + self.per_rotation;
        HOPELESS_ROTATIONS * rotation * candidate.method.output.ciphertexts().len() as f64
    }

    fn forms(&self, at: usize, Candidate { method, .. }: &Candidate, hoists: bool) -> Vec<Priced> {
        let full = Scale::WORKING;
        let (masking, rescale) = (Masking::SharedLevel, Rescale::Early);
        let phases = Scaling { input: full, output: full, full, masking, rescale }.phases(method);
        let priced = |hoisting: Option<DoubleHoisting>| {
            let tally = hoisting.map_or_else(|| Tally::of(&method.weights), |form| form.tally);
            let work = Work::of_linear(method, tally, &phases);
            let cost =
                work.seconds(self.rates, self.level()) + self.per_rotation * work.rotations as f64;
            let price = work.plaintext_price(self.rates, self.level());
            let costs = [cost, cost + price.expanding, cost + price.expanding + price.encoding];
            (Shortlisted { method: at, hoisting, tally, under_cap: [false; _] }, costs)
        };
        let counts_rotations = self.per_rotation > 0.0;
        let hoisted = if hoists {
            DoubleHoisting::all(&method.weights, counts_rotations)
        } else {
            Vec::new()
        };
        [None].into_iter().chain(hoisted.into_iter().map(Some)).map(priced).collect()
    }
}

/// Where no form meets a cap, the one with the fewest keys stands in.
fn best_under_each_cap(mut forms: Vec<Priced>) -> Vec<Priced> {
    for (index, cap) in KEY_CAPS.into_iter().enumerate() {
        for storage in 0..3 {
            let order = |a: &&mut Priced, b: &&mut Priced| {
                let keys = a.0.tally.keys.max(cap).cmp(&b.0.tally.keys.max(cap));
                keys.then(a.1[storage].total_cmp(&b.1[storage]))
            };
            if let Some((best, _)) = forms.iter_mut().min_by(order) {
                best.under_cap[index] = true;
            }
        }
    }
    forms.retain(|(form, _)| form.under_cap.contains(&true));
    forms
}
