//! Key switching: one ModUp for each distinct input, then one pass for all terms and sums.

use super::arguments::{self, Field, View};
use super::keys::ExpandedKey;
use super::lists::SWITCH_TERMS;
use super::queue::Address;
use super::sums::Totals;
use super::{Cuda, CudaPoly};
use crate::device::{Basis, KeyShape, Pair, SwitchTerm};

/// The terms that share one ModUp, each with the index of its sum.
struct Group<'a> {
    /// Absent for the terms that have no key.
    input: Option<(&'a CudaPoly, KeyShape)>,
    terms: Vec<(usize, &'a SwitchTerm<'a, Cuda>)>,
}

impl<'a> Group<'a> {
    fn all(sums: &'a [Vec<SwitchTerm<'a, Cuda>>]) -> Vec<Self> {
        let mut groups: Vec<Self> = Vec::new();
        for (sum, term) in (0..).zip(sums).flat_map(|(i, sum)| sum.iter().map(move |t| (i, t))) {
            let input = term.keyed.map(|(x, key)| (x, key.shape));
            let index = groups.iter().position(|group| group.has(input)).unwrap_or_else(|| {
                groups.push(Self { input, terms: Vec::new() });
                groups.len() - 1
            });
            groups[index].terms.push((sum, term));
        }
        groups
    }

    fn has(&self, input: Option<(&CudaPoly, KeyShape)>) -> bool {
        match (self.input, input) {
            (Some((x, own)), Some((y, shape))) => std::ptr::eq(x, y) && own.digit == shape.digit,
            (own, other) => own.is_none() && other.is_none(),
        }
    }

    fn extended_limbs(&self, basis: Basis) -> usize {
        self.input.map_or(0, |(_, shape)| shape.digits(basis.limbs) * basis.len())
    }
}

impl Cuda {
    /// The sums over the whole of `basis`, before any division.
    pub(super) fn switch_sums(
        &self,
        sums: &[Vec<SwitchTerm<Self>>],
        basis: Basis,
    ) -> Vec<Pair<Self>> {
        let mut totals = Totals::new(self, basis, sums.len());
        let minus_lift = self.shared.tables.conversion(basis, basis.limbs..basis.len()).factors;
        let groups = Group::all(sums);
        for groups in self.waves(&groups, |group| group.extended_limbs(basis) * self.degree()) {
            let inputs: Vec<_> = groups.iter().filter_map(|group| group.input).collect();
            let extended = self.mod_up(&inputs, basis);
            let (mut next, mut terms) = (extended.iter(), Vec::new());
            for group in groups {
                let digits =
                    group.input.and_then(|_| next.next()).map_or(Address::BLANK, |all| all.word(0));
                terms.extend(group.terms.iter().map(|&(sum, term)| (sum, term, digits)));
            }
            let streamed = |(_, term, _): &(_, &SwitchTerm<Self>, _)| {
                term.keyed.map_or(0, |(_, key)| key.scratch(self, basis))
            };
            for terms in self.waves(&terms, streamed) {
                let fetch = |term: &SwitchTerm<Self>| Some(term.keyed?.1.fetch(self, basis));
                let keys: Vec<_> = terms.iter().map(|(_, term, _)| fetch(term)).collect();
                let terms = terms.iter().zip(&keys).map(|(&(sum, term, digits), key)| {
                    let term = self.describe(term, digits, key.as_ref(), basis);
                    (sum, arguments::SwitchTerm { minus_lift, ..term })
                });
                totals.add::<_, SWITCH_TERMS>(c"switch_keys", terms.collect());
            }
        }
        totals.finish()
    }

    fn describe(
        &self,
        term: &SwitchTerm<Self>,
        extended: Address,
        key: Option<&ExpandedKey>,
        basis: Basis,
    ) -> arguments::SwitchTerm {
        let chain = Basis { special: 0, ..basis };
        let addend = |x: &CudaPoly| x.view(if x.basis.special > 0 { basis } else { chain });
        let keyless = arguments::SwitchTerm {
            addends: term.addends.map(|x| x.map_or(View::BLANK, addend)),
            galois: term.galois as u32,
            ..Field::BLANK
        };
        let Some(((x, stored), key)) = term.keyed.zip(key) else { return keyless };
        arguments::SwitchTerm {
            input: x.view(chain).words,
            extended,
            key: key.view(self, 0, basis),
            digits: stored.shape.digits(basis.limbs) as u16,
            digit_limbs: stored.shape.digit as u16,
            ..keyless
        }
    }
}
