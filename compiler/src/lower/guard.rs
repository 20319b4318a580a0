//! Sums the fourth powers of everything that is bootstrapped, so that decryption can tell
//! whether any of it was out of range.

use hyphen_kernels::{BOOTSTRAP_INPUT_LEVEL, PRIME_BITS, WORKING_SCALE};
use hyphen_plans::interface::Guard;
use hyphen_plans::program::{Op, RotationKind, Value};
use hyphen_plans::tensor::{Bit, Layout};

use super::builder::{At, Builder};

/// The sum has room for one value of this size, of which a bootstrap keeps about 11 bits.
const LARGEST_VALUE: f64 = 5.0;
/// How far the whole sum may pass the calibration's.
const MARGIN: f64 = 32.0;
/// Low enough that a huge sum seldom wraps round to a small one, and high enough for the noise
/// of adding up every slot.
const SCALE: u8 = 30;
/// The bits between a product of two working scales and the scale of a fourth power.
const ROOM: i8 = (SCALE + PRIME_BITS - 2 * WORKING_SCALE) as i8;

#[derive(Debug, Default)]
pub struct GuardSum {
    total: Option<Value>,
    log_slots: u8,
    calibrated: f64,
}

impl GuardSum {
    /// Adds a tensor that is about to be bootstrapped. `calibrated` is its expected share.
    pub fn watch(
        &mut self,
        builder: &mut Builder,
        values: &[Value],
        layout: &Layout,
        calibrated: f64,
    ) {
        // Each element counts once, however many copies it has.
        let copies = layout.slot_bits.iter().filter(|&&bit| bit == Bit::Copy).count() as i8;
        let level = BOOTSTRAP_INPUT_LEVEL - 1;
        for &value in values {
            let square = Op::Multiply { left: value, right: value, gain: 0 };
            let square = builder.push(square, At::down_to(level));
            // The scale has room for a division by 2^8; the copies past that count again.
            let fourth = Op::Multiply { left: square, right: square, gain: -copies.min(ROOM) };
            let fourth =
                builder.push(fourth, At { level, scale: SCALE + PRIME_BITS, rescale: true });
            let at = At { level: level - 1, scale: SCALE, rescale: false };
            self.total = Some(self.total.map_or(fourth, |total| builder.sum(&[total, fourth], at)));
        }
        self.log_slots = layout.slot_bits.len() as u8;
        self.calibrated += calibrated * f64::from(1 << (copies - ROOM).max(0));
    }

    /// Adds up all the slots, so that the client learns one number and no more.
    pub fn finish(self, builder: &mut Builder) -> Option<(Value, Guard)> {
        let mut total = self.total?;
        builder.next_phase();
        for bit in 0..self.log_slots {
            let op = Op::RotateSum {
                terms: vec![(total, 0), (total, 1 << bit)],
                kind: RotationKind::Other,
            };
            total = builder.push(op, At { level: 0, scale: SCALE, rescale: false });
        }
        // Rounded up to a power of two, the limit says next to nothing about the weights.
        let limit = (LARGEST_VALUE.powi(4) + MARGIN * self.calibrated).log2().ceil().exp2();
        Some((total, Guard { scale: SCALE, limit }))
    }
}
