//! The deviation of each result element over the samples, by which its error is judged.

use crate::calibrate::Profile;
use crate::ir::{Network, Op};

/// An element that varies by less than this share of its unit does so only by rounding.
const CONSTANT: f64 = 1.0 / (1 << 20) as f64;
/// The deviation, in units, that is assumed where no element varies.
const ASSUMED: f64 = 1.0 / 16.0;
/// After a series, an element that should be constant varies by the series' error. So none is
/// judged by less than this share of its tensor's typical deviation.
const APPROXIMATED_FLOOR: f64 = 1.0 / 64.0;

/// For each result, each element's deviation in its unit. None is zero.
pub fn deviations(network: &Network, profile: &Profile, units: &[f32]) -> Vec<Vec<f64>> {
    let has_series = network.ids().any(|id| matches!(network[id].op, Op::Chebyshev(_)));
    let of_result = |(result, &unit): (usize, &f32)| {
        let (mut deviations, samples) = profile.deviations(result);
        deviations.iter_mut().for_each(|deviation| *deviation /= f64::from(unit));
        let varying = deviations.iter().filter(|&&deviation| deviation > CONSTANT);
        let typical = match varying.clone().count() {
            0 => ASSUMED,
            count => (varying.map(|x| x * x).sum::<f64>() / count as f64).sqrt(),
        };
        // Few samples leave some elements nearly still by chance.
        let by_chance = (2.0 / samples as f64).powi(2).min(1.0);
        let floor =
            typical * if has_series { by_chance.max(APPROXIMATED_FLOOR) } else { by_chance };
        let judged =
            |deviation: f64| if deviation > CONSTANT { deviation.max(floor) } else { typical };
        deviations.into_iter().map(judged).collect()
    };
    units.iter().enumerate().map(of_result).collect()
}
