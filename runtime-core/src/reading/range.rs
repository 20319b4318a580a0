//! Notices values that left their calibrated range. At the answer's end it sees only what was
//! decrypted: the client never runs the model.

use hyphen_plans::interface::{Guard, Input, Packed};

use super::number::Number;
use crate::Rejection;

/// Calibration puts slots within 1, with a margin. Twice that still has room in every modulus.
const LIMIT: f64 = 2.0;
/// Slots that should be equal differ by far less than this from noise, and by far more as garbage.
const TOLERANCE: f64 = 1.0 / 64.0;
/// A sum of fourth powers is negative only by its noise, which is well under this share of its limit.
const GUARD_NOISE: f64 = 1.0 / 8.0;

/// False for NaN, too.
fn within(value: f64, limit: f64) -> bool {
    value.abs() <= limit
}

/// Refuses an input that has the wrong size or has a feature far outside its own range.
/// Every way to run an input does this first.
#[doc(hidden)]
pub fn check_input(input: &Input, sample: &[f32]) -> Result<(), Rejection> {
    let (found, expected) = (sample.len(), input.view.volume());
    if found != expected {
        return Err(Rejection::Input(format!(
            "it has {found} values, and the model takes {expected}"
        )));
    }
    let limit = LIMIT * f64::from(input.packed.unit);
    for (position, (index, &value)) in input.indices().zip(sample).enumerate() {
        let feature = input.feature(index);
        if !within(feature.normalised(value), limit) {
            let [low, high] =
                [-limit, limit].map(|end| (feature.offset + end * feature.scale) as f32);
            return Err(Rejection::Input(format!(
                "out of range: element {position} holds {}, and this plan takes {} to {} there; \
                 check `--mean` and `--std`, or compile with `--calibrate` on inputs like this one, \
                 or with a wider `--margin`",
                Number(value),
                Number(low),
                Number(high)
            )));
        }
    }
    Ok(())
}

pub(super) fn check_guard(guard: Guard, slots: &[f64]) -> Result<(), Rejection> {
    let sound = -GUARD_NOISE * guard.limit..=guard.limit;
    if !slots.iter().all(|sum| sound.contains(sum)) {
        return Err(out_of_range("values inside the network left their calibrated ranges"));
    }
    Ok(())
}

/// `tensor` is what `ciphertexts` unpack to.
pub(super) fn check_tensor(
    packed: &Packed,
    ciphertexts: &[Vec<f64>],
    tensor: &[f32],
) -> Result<(), Rejection> {
    let layout = &packed.layout;
    for (index, slots) in layout.ciphertexts().into_iter().zip(ciphertexts) {
        if !slots.iter().all(|&value| within(value, LIMIT)) {
            return Err(out_of_range("the answer holds values far beyond the calibrated ones"));
        }
        let locator = layout.locator(index);
        // A last activation leaves its value at zero in the slots that hold no element.
        let mut filler = None;
        for (slot, &value) in slots.iter().enumerate() {
            let (expected, problem) = match locator.element(slot) {
                Some(element) => {
                    let mean = tensor[layout.shape.flat(element)] / packed.unit;
                    (f64::from(mean), "the copies of an output disagree")
                }
                None if within(value, TOLERANCE / 2.0) => continue,
                None => (*filler.get_or_insert(value), "the answer's empty slots hold garbage"),
            };
            if !within(value - expected, TOLERANCE) {
                return Err(out_of_range(problem));
            }
        }
    }
    Ok(())
}

fn out_of_range(sign: &str) -> Rejection {
    Rejection::OutOfRange(sign.to_owned())
}
