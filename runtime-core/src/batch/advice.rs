//! Says what `--batch` would save.

use hyphen_plans::Plan;

/// Fewer inputs than this are not worth compiling again for.
const MANY: usize = 16;
/// A group costs about as much as this many inputs alone, however small it is.
const LEAST_GROUP_COST: f64 = 2.0;
/// The estimate is too rough to promise a smaller gain.
const WORTH_SAYING: f64 = 1.5;

/// A note for a plan with no batch that is about to run many inputs.
#[doc(hidden)]
pub fn batch_advice(plan: &Plan, inputs: usize) -> Option<String> {
    if plan.interface.batch() > 1 || inputs < MANY {
        return None;
    }
    // A plan of format version 1 has no estimate.
    let gain = match plan.predicted.batch_speedup.map(|x| x.min(inputs as f64 / LEAST_GROUP_COST)) {
        None => "should run several times as fast".to_owned(),
        Some(times) if times < WORTH_SAYING => return None,
        Some(times) => format!("are predicted to run about {} times as fast", one_digit(times)),
    };
    Some(format!(
        "this plan runs its {inputs} inputs one by one; compiled with `--batch {inputs}`, they \
         share ciphertexts and {gain}"
    ))
}

fn one_digit(value: f64) -> f64 {
    let step = 10f64.powf(value.log10().floor());
    (value / step).round() * step
}
