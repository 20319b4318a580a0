//! Base conversion, from scaled coefficients to loose ones.

use super::lanes::{Group, Groups, L1, L2, Lanes, prefetch};
use crate::math::Modulus;

/// A prime to convert to, with its [`Conversion::factors`](crate::math::Conversion::factors).
pub type Target = (Modulus, Vec<u64>);

/// With more sources, the term of `v` would leave the first sum no room in doubles.
const FEW: usize = 13;
/// How far ahead to fetch each source, in words.
const AHEAD: usize = 96;

/// Centres several canonical sources in place, and writes the multiple `v` of their modulus. In
/// doubles, that is centred too.
#[inline(always)]
pub fn centre<L: Lanes>(any: L, _: Modulus, sources: &mut [&mut [u64]], v: &mut [u64]) {
    for (group, out) in v.chunks_exact_mut(L::GROUP).enumerate() {
        let mut v = [any.splat(1 << 49); 4];
        for source in &mut *sources {
            let mut y = any.load_group(source, group * L::GROUP);
            each_vector!(I { (v[I], y[I]) = (any.add_words(v[I], y[I]), any.centre(y[I])) });
            if L::CONVERTS {
                any.store_group(source, group * L::GROUP, y);
            }
        }
        each_vector!(I {
            v[I] = any.enter(any.overflow(v[I]));
            if L::CONVERTS {
                v[I] = any.sub(v[I], any.enter(any.splat(sources.len() as u64 / 2)));
            }
        });
        any.store_group(out, 0, v);
    }
}

/// A target as the inner loop takes it.
struct Prepared<'a, L: Lanes> {
    lanes: L,
    /// Each source with its factor.
    terms: Vec<(&'a [Group<L>], L::Vector)>,
    /// Makes up for the centring.
    offset: L::Vector,
    /// The term of `v`, if that is small enough to be added exactly to the offset.
    small: Option<(&'a [Group<L>], L::Vector)>,
}

impl<'a, L: Lanes> Prepared<'a, L> {
    #[inline(always)]
    fn new(any: L, sources: &[&'a [u64]], (prime, factors): &Target) -> Self {
        let (lanes, mut terms) = (any.with(*prime), Vec::with_capacity(factors.len()));
        for (source, &factor) in sources.iter().zip(factors) {
            terms.push((any.vectors(source).as_chunks().0, lanes.scalar(factor)));
        }
        let (count, half) =
            (factors.len() - 1, (factors.len() - 1) as u64 / 2 * u64::from(L::CONVERTS));
        let offset =
            prime.mul(factors[..count].iter().sum(), L::CENTRE) + prime.mul(factors[count], half);
        let small = if L::CONVERTS && count <= FEW { terms.pop() } else { None };
        Self { lanes, terms, offset: lanes.scalar(offset % prime.value()), small }
    }

    /// Fetches word `ahead` of each source on the way.
    ///
    /// # Safety
    /// Every source must hold the group.
    #[inline(always)]
    unsafe fn sum(&self, group: usize, ahead: usize) -> Group<L> {
        let (lanes, mut totals, mut rest) = (self.lanes, [self.offset; 4], &self.terms[..]);
        if let Some((v, factor)) = self.small {
            prefetch::<L1, _>(v.as_ptr().cast::<u64>(), ahead);
            each_vector!(I { totals[I] = lanes.add_if(totals[I], v[group][I], factor) });
        }
        while !rest.is_empty() {
            // The short run goes first, while `v` takes some of the room.
            let (mut sums, terms) =
                (lanes.resume_group(totals), &rest[..(rest.len() - 1) % L::ROOM + 1]);
            rest = &rest[terms.len()..];
            two_at_a_time!((source, factor) in terms => {
                for line in 0..L::GROUP.div_ceil(16) {
                    prefetch::<L1, _>(source.as_ptr().cast::<u64>(), ahead + 16 * line);
                }
                // SAFETY: the caller vouches for the group.
                lanes.mul_add_group(&mut sums, [*factor; 4], unsafe { source.get_unchecked(group) });
            });
            totals = lanes.reduce_group(sums, terms.len());
        }
        totals
    }
}

/// Converts the words from `start` on in each quarter of the sources, which are one canonical limb
/// or what [`centre`] left. All targets share one pass over them.
#[inline(always)]
pub fn convert<L: Lanes>(
    any: L,
    _: Modulus,
    sources: &[&[u64]],
    targets: &[Target],
    start: usize,
    outs: &mut [[&mut [u64]; 4]],
) {
    let (words, stride) = (outs[0][0].len(), sources[0].len() / 4);
    assert!(start + words <= stride && sources.iter().all(|source| source.len() == 4 * stride));
    if let [source] = sources {
        for ((prime, factors), out) in targets.iter().zip(outs) {
            for (source, out) in source.chunks_exact(stride).zip(out) {
                convert_one(any.with(*prime), &source[start..], factors[1], out);
            }
        }
        return;
    }
    let mut prepared = Vec::with_capacity(targets.len());
    for target in targets {
        prepared.push(Prepared::new(any, sources, target));
    }
    for quarter in 0..4 {
        for offset in (0..words / L::GROUP).map(|group| group * L::GROUP) {
            let index = start + quarter * stride + offset;
            let ahead = if offset + AHEAD < words { AHEAD } else { AHEAD + stride - words };
            for (number, (target, out)) in prepared.iter().zip(&mut *outs).enumerate() {
                for line in 0..L::GROUP / 8 {
                    prefetch::<L2, _>(out[quarter].as_ptr(), offset + ahead + 8 * line);
                }
                // The targets take turns to fetch the even and the odd lines.
                // SAFETY: the lengths have been checked.
                let sum = unsafe { target.sum(index / L::GROUP, index + ahead + number % 2 * 8) };
                any.store_group(out[quarter], offset, sum);
            }
        }
    }
}

/// The factors are 1 and `excess`, and the multiple is 0 or 1.
#[inline(always)]
fn convert_one<L: Lanes>(lanes: L, source: &[u64], excess: u64, out: &mut [u64]) {
    let excess = lanes.scalar(excess);
    for (source, out) in source.chunks_exact(L::GROUP).zip(out.chunks_exact_mut(L::GROUP)) {
        let mut y = lanes.stream(source, 0);
        each_vector!(I {
            let v = lanes.overflow(lanes.add_words(y[I], lanes.splat(1 << 49)));
            y[I] = lanes.add_if(lanes.enter(y[I]), lanes.enter(v), excess);
        });
        lanes.store_group(out, 0, y);
    }
}
