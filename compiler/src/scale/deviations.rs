//! The deviation of each result element over the samples, by which its error is judged.

use crate::calibrate::Profile;
use crate::ir::{Network, Op};

/// An element that varies by less than this share of its mean does so only by rounding.
const CONSTANT: f64 = 1.0 / (1 << 20) as f64;
/// One that varies by less than this share of its unit is dead.
const DEAD: f64 = CONSTANT * CONSTANT;
/// The deviation, in units, that is assumed where no element varies.
const ASSUMED: f64 = 1.0 / 16.0;
/// After a series, an element that should be constant varies by the series' error. So none is
/// judged by less than this share of its tensor's typical deviation.
const APPROXIMATED_FLOOR: f64 = 1.0 / 64.0;

/// For each result, each element's deviation in its unit. None is zero.
pub fn deviations(network: &Network, profile: &Profile, units: &[f32]) -> Vec<Vec<f64>> {
    let has_series = network.ids().any(|id| matches!(network[id].op, Op::Chebyshev(_)));
    let of_result = |(result, &unit): (usize, &f32)| {
        // After a series, its error moves even a constant by a share of the unit.
        let (unit, least) = (f64::from(unit), if has_series { CONSTANT } else { DEAD });
        let varying = |(mean, deviation): (f64, f64)| {
            (deviation > (CONSTANT * mean.abs()).max(least * unit)).then_some(deviation / unit)
        };
        let deviations: Vec<_> = profile.element_moments(result).into_iter().map(varying).collect();
        let varying = deviations.iter().flatten();
        let typical = match varying.clone().count() {
            0 => ASSUMED,
            count => (varying.map(|x| x * x).sum::<f64>() / count as f64).sqrt(),
        };
        // Few samples leave some elements nearly still by chance.
        let by_chance = (2.0 / profile.kept.len() as f64).powi(2).min(1.0);
        let floor =
            typical * if has_series { by_chance.max(APPROXIMATED_FLOOR) } else { by_chance };
        let judged = |deviation: Option<f64>| deviation.map_or(typical, |own| own.max(floor));
        deviations.into_iter().map(judged).collect()
    };
    units.iter().enumerate().map(of_result).collect()
}
