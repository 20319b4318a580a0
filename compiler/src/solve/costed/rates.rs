//! The seconds that each unit of work takes in one ring, at each level.

use hyphen_kernels::{PRIME_BITS, ParamSpec};
use hyphen_plans::costs::{CostTable, Operation};
use hyphen_plans::noise;

use crate::schedule::Level;

/// A query must reach the server, so a larger one has to earn its place.
const LINK_BYTES_PER_SECOND: f64 = 20e6;

/// The parts of an operation's time, each linear in a count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    ModUp,
    /// With its ModDown.
    BabyStep,
    /// Of both polynomials of a sum of rotations.
    ModDown,
    GiantStep,
    /// A baby step that stays over the extended basis.
    HoistedBabyStep,
    /// A giant step from the extended basis back to it.
    HornerStep,
    Factor,
    Sum,
    Product,
    /// With a plaintext of a short period.
    ShortProduct,
    Permutation,
    Expansion,
    Encoding,
    Term,
    Multiply,
    Upload,
    Rescale,
}

const UNITS: usize = Unit::Rescale as usize + 1;

pub struct Rates {
    pub spec: ParamSpec,
    /// By level. It goes on past the top, for work over the extended basis.
    seconds: Vec<[f64; UNITS]>,
}

impl Rates {
    pub fn new(costs: &CostTable, spec: ParamSpec) -> Self {
        let limb_bytes = f64::from(u32::from(PRIME_BITS) << spec.log_n) / 8.0;
        let at = |level: u8| {
            let time = |operation| costs.seconds(&spec, operation, level);
            let rotate = |steps| time(Operation::Rotate { steps });
            let sum = |rotated| time(Operation::RotateSum { rotated });
            let products = |inputs, sums, terms| time(Operation::Products { inputs, sums, terms });
            let short = |terms| time(Operation::MatrixProduct { inputs: 8, sums: 8, terms });
            let hoisted = |babies, giants| {
                time(Operation::Transform { inputs: 1, babies, giants, outputs: 1 })
            };
            let (baby, giant, block) = (rotate(2) - rotate(1), sum(2) - sum(1), products(8, 8, 32));
            [
                rotate(1) - baby,
                baby,
                sum(1) - giant,
                giant,
                hoisted(2, 1) - hoisted(1, 1),
                hoisted(1, 2) - hoisted(1, 1),
                products(9, 8, 32) - block,
                products(8, 9, 32) - block,
                products(8, 8, 33) - block,
                short(33) - short(32),
                2.0 * time(Operation::PlainRotate),
                time(Operation::ExpandPlain),
                time(Operation::Encode),
                time(Operation::Combine { terms: 2 }) / 2.0,
                time(Operation::Multiply),
                f64::from(level + 1) * limb_bytes / LINK_BYTES_PER_SECOND,
                time(Operation::Rescale),
            ]
        };
        Self { spec, seconds: (0..=spec.top_level + spec.special).map(at).collect() }
    }

    pub fn top(&self) -> Level {
        Level(self.spec.top_level)
    }

    pub fn seconds(&self, unit: Unit, level: Level) -> f64 {
        self.seconds[level.index()][unit as usize]
    }

    pub fn key_error(&self, level: Level) -> f64 {
        noise::key_error(self.spec.log_n, level.0, self.spec.special)
    }
}
