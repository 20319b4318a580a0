//! What plans are compared by.

use super::figures::Figures;
use super::units;

/// One row of the comparison.
pub(super) struct Measure {
    pub key: &'static str,
    pub heading: &'static str,
    unit: Unit,
    pub value: fn(&Figures) -> f64,
}

enum Unit {
    Count,
    Bytes,
    Seconds,
    /// A logarithm, of which a ratio would mean nothing.
    Bits,
}

pub(super) const MEASURES: [Measure; 21] = {
    use Unit::{Bits, Bytes, Count, Seconds};
    const fn row(
        key: &'static str,
        heading: &'static str,
        unit: Unit,
        value: fn(&Figures) -> f64,
    ) -> Measure {
        Measure { key, heading, unit, value }
    }
    [
        row("seconds", "predicted time", Seconds, |f| f.predicted.seconds),
        row("peak_bytes", "predicted memory", Bytes, |f| f.predicted.peak_bytes as f64),
        row("query_bytes", "query an input", Bytes, |f| f.per_input.query_bytes),
        row("answer_bytes", "answer an input", Bytes, |f| f.per_input.answer_bytes),
        row("rotations_per_input", "rotations an input", Count, |f| f.per_input.rotations),
        row("batch", "inputs in a group", Count, |f| f.params.batch as f64),
        row("bootstraps", "bootstraps", Count, |f| f.totals.work.bootstraps as f64),
        row("rotations", "rotations", Count, |f| f.totals.work.rotations as f64),
        row("slide", "  slide", Count, |f| f.totals.work.slide as f64),
        row("ras", "  RaS", Count, |f| f.totals.work.ras as f64),
        row("ir", "  IR", Count, |f| f.totals.work.ir as f64),
        row("other", "  other", Count, |f| f.totals.work.other as f64),
        row("convolution_rotations", "slide + RaS + IR", Count, |f| {
            (f.totals.work.rotations - f.totals.work.other) as f64
        }),
        row("ciphertext_products", "ciphertext products", Count, |f| {
            f.totals.work.ciphertext_products as f64
        }),
        row("plaintext_products", "plaintext products", Count, |f| {
            f.totals.work.plaintext_products as f64
        }),
        row("rotation_keys", "rotation keys", Count, |f| f.totals.rotation_keys as f64),
        row("key_bytes", "size of keys", Bytes, |f| f.totals.key_bytes as f64),
        row("weight_bytes", "size of weights", Bytes, |f| f.totals.weight_bytes as f64),
        row("log_n", "log N", Bits, |f| f.params.log_n.into()),
        row("log_pq", "log PQ", Bits, |f| f.params.log_pq.into()),
        row("security_bits", "bits of security", Bits, |f| f.params.security_bits.into()),
    ]
};

impl Measure {
    pub fn show(&self, figures: &Figures) -> String {
        let value = (self.value)(figures);
        match self.unit {
            Unit::Count | Unit::Bits => units::fraction(value),
            Unit::Bytes => units::bytes(value as u64),
            Unit::Seconds => units::seconds(value),
        }
    }

    pub fn ratio(&self, figures: &Figures, first: &Figures) -> Option<f64> {
        let ratio = (self.value)(figures) / (self.value)(first);
        (ratio.is_finite() && !matches!(self.unit, Unit::Bits)).then_some(ratio)
    }
}
