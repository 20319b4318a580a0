//! The figures of each layer.

use hyphen_plans::Plan;
use hyphen_plans::counts::Counts;
use hyphen_plans::program::{Instruction, Op};
use serde::Serialize;

/// `ras` and `ir` include their parts inside the gap, as in the HyPHEN paper's totals.
#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Work {
    pub rotations: usize,
    pub slide: usize,
    pub ras: usize,
    pub ir: usize,
    pub other: usize,
    pub ras_gap: usize,
    pub ir_gap: usize,
    pub bootstraps: usize,
    pub ciphertext_products: usize,
    pub plaintext_products: usize,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct LayerFigures<'a> {
    pub name: &'a str,
    pub algorithm: &'a str,
    pub format: &'a str,
    pub m: u32,
    pub d: u32,
    /// log2 of the degree of the ring that it runs in.
    pub log_n: u8,
    /// The same for each ring that its result then moves to, in turn.
    pub ring_changes: Vec<u8>,
    /// The primes of its operands, and the special ones of its keys.
    pub primes: u8,
    pub special_primes: u8,
    /// The level at which its work starts.
    pub level: u8,
    /// The highest level that its bootstraps return.
    pub bootstrap_level: Option<u8>,
    pub input_ciphertexts: usize,
    pub output_ciphertexts: usize,
    /// The most row segments of its input or output.
    pub segments: u32,
    /// Distinct plaintexts that it needs encoded. Their rotations do not count.
    pub plaintexts: usize,
    pub input_layout: String,
    pub output_layout: String,
    pub output_shape: [usize; 3],
    #[serde(flatten)]
    pub work: Work,
    pub seconds: f64,
    /// Its share of the square of the predicted error.
    pub error_share: f64,
}

impl LayerFigures<'_> {
    pub fn gap(&self) -> String {
        format!("({},{})", self.m, self.d)
    }

    pub fn rings(&self) -> String {
        let rings = [&self.log_n].into_iter().chain(&self.ring_changes);
        rings.map(|log_n| format!("2^{log_n}")).collect::<Vec<_>>().join("→")
    }

    pub fn ciphertexts(&self) -> String {
        match (self.input_ciphertexts, self.output_ciphertexts) {
            (input, output) if input == output => input.to_string(),
            (input, output) => format!("{input}→{output}"),
        }
    }
}

impl From<Counts> for Work {
    fn from(counts: Counts) -> Self {
        Self {
            rotations: counts.rotations(),
            slide: counts.slide,
            ras: counts.ras + counts.ras_gap,
            ir: counts.ir + counts.ir_gap,
            other: counts.other,
            ras_gap: counts.ras_gap,
            ir_gap: counts.ir_gap,
            bootstraps: counts.bootstraps,
            ciphertext_products: counts.ciphertext_products,
            plaintext_products: counts.plaintext_products,
        }
    }
}

pub(super) fn layers(plan: &Plan) -> Vec<LayerFigures<'_>> {
    let mut instructions: Vec<Vec<&Instruction>> = vec![Vec::new(); plan.layers.len()];
    for instruction in &plan.program.instructions {
        if let Some(own) = instructions.get_mut(instruction.layer as usize) {
            own.push(instruction);
        }
    }
    let counts = Counts::by_layer(&plan.program, plan.layers.len());
    // A layer without instructions shows the level at which the one before it ended.
    let mut reached = plan.interface.input.level;
    let mut figures = Vec::new();
    for ((layer, counts), own) in plan.layers.iter().zip(counts).zip(instructions) {
        let is_bootstrap = |each: &&&Instruction| matches!(each.op, Op::Bootstrap { .. });
        // The guard's instructions may come first, and they work lower down.
        let start = own.iter().take_while(|each| !is_bootstrap(each)).map(|each| each.level).max();
        let (level, log_n) = (start.unwrap_or(reached), layer.output.log_n());
        figures.push(LayerFigures {
            name: &layer.name,
            algorithm: &layer.algorithm,
            format: &layer.format,
            m: layer.m,
            d: layer.d,
            log_n,
            ring_changes: ring_changes(plan, &own),
            primes: level + 1,
            special_primes: plan.interface.rings[plan.interface.ring_index(log_n)].params.special,
            level,
            bootstrap_level: own.iter().filter(is_bootstrap).map(|each| each.level).max(),
            input_ciphertexts: layer.input.ciphertexts().len(),
            output_ciphertexts: layer.output.ciphertexts().len(),
            segments: 1 << layer.input.segments.bits.max(layer.output.segments.bits),
            plaintexts: plan
                .weights
                .originals(own.iter().flat_map(|each| each.op.plaintexts()))
                .len(),
            input_layout: layer.input.to_string(),
            output_layout: layer.output.to_string(),
            output_shape: layer.output.shape.sizes(),
            work: counts.into(),
            seconds: layer.seconds,
            error_share: layer.error_share,
        });
        reached = own.last().map_or(reached, |last| last.result_level());
    }
    figures
}

/// The guard's sum moves too, but that is not the layer's result.
fn ring_changes(plan: &Plan, instructions: &[&Instruction]) -> Vec<u8> {
    let guard = plan.interface.guard.map(|guard| (0, guard.scale));
    let mut rings = Vec::new();
    for Instruction { op, log_n, level, scale, .. } in instructions {
        let is_change = matches!(op, Op::ChangeRing { .. }) && guard != Some((*level, *scale));
        rings.extend((is_change && !rings.contains(log_n)).then_some(*log_n));
    }
    rings
}
