//! The figures that every format shows. Their field names are those of `inspect --json`.

use hyphen_kernels::Error;
use hyphen_plans::Plan;
use hyphen_plans::counts::Counts;
use hyphen_plans::memory::footprint;
use hyphen_plans::program::{Instruction, Op};
use serde::Serialize;

use super::units::{bytes, counted, seconds};

#[derive(Clone, Debug, Serialize)]
pub(super) struct Figures<'a> {
    pub params: Parameters,
    pub totals: Totals,
    pub predicted: Predicted<'a>,
    pub layers: Vec<LayerFigures<'a>>,
    pub notes: &'a [String],
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Parameters {
    pub log_n: u8,
    pub log_pq: u32,
    pub security_bits: u32,
    pub slots: usize,
    pub top_level: u8,
    pub input_level: u8,
    pub special_primes: u8,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Totals {
    #[serde(flatten)]
    pub work: Work,
    pub instructions: usize,
    pub rotation_keys: usize,
    pub key_bytes: u64,
    pub weight_bytes: u64,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Predicted<'a> {
    pub seconds: f64,
    pub peak_bytes: u64,
    pub source: &'a str,
}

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
}

impl<'a> Figures<'a> {
    pub fn of(plan: &'a Plan) -> Result<Self, Error> {
        let Plan { interface, program, predicted, notes, .. } = plan;
        let params = interface.params()?.swap_remove(0);
        Ok(Self {
            params: Parameters {
                log_n: params.spec().log_n,
                log_pq: params.log_pq(),
                security_bits: interface.security_bits(),
                slots: params.slots(),
                top_level: params.spec().top_level,
                input_level: interface.input.level,
                special_primes: params.spec().special,
            },
            totals: Totals {
                work: Counts::of(program).into(),
                instructions: program.instructions.len(),
                rotation_keys: interface.rings.iter().map(|ring| ring.keys.rotations.len()).sum(),
                key_bytes: interface.key_bytes()?.stored,
                weight_bytes: footprint(plan, None).weight_bytes,
            },
            predicted: Predicted {
                seconds: predicted.seconds,
                peak_bytes: predicted.peak_bytes,
                source: &predicted.source,
            },
            layers: layers(plan),
            notes,
        })
    }

    /// The plan as a whole, as headings with a phrase each.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let Self { params, totals, predicted, .. } = self;
        let Work { rotations, slide, ras, ir, other, .. } = totals.work;
        let ring = format!("N = 2^{}, log PQ = {}", params.log_n, params.log_pq);
        let rotations = format!("{rotations} (slide {slide}, RaS {ras}, IR {ir}, other {other})");
        let products = format!(
            "{} of two ciphertexts, {} with weights",
            totals.work.ciphertext_products, totals.work.plaintext_products
        );
        let keys = counted(totals.rotation_keys, "rotation key");
        let (time, memory) = (seconds(predicted.seconds), bytes(predicted.peak_bytes));
        vec![
            ("security", format!("{} ({ring})", params.security())),
            ("rotations", rotations),
            ("bootstraps", totals.work.bootstraps.to_string()),
            ("products", products),
            ("keys", format!("{} in all; {keys} for the network", bytes(totals.key_bytes))),
            ("weights", format!("{} encoded", bytes(totals.weight_bytes))),
            ("predicted", format!("{time} for each input, {memory} at peak")),
            ("costs from", predicted.source.to_owned()),
        ]
    }
}

impl Parameters {
    pub fn security(&self) -> String {
        match self.security_bits {
            0 => "NONE".into(),
            bits => format!("{bits} bits"),
        }
    }
}

impl LayerFigures<'_> {
    pub fn gap(&self) -> String {
        format!("({},{})", self.m, self.d)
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

fn layers(plan: &Plan) -> Vec<LayerFigures<'_>> {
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
        figures.push(LayerFigures {
            name: &layer.name,
            algorithm: &layer.algorithm,
            format: &layer.format,
            m: layer.m,
            d: layer.d,
            level: start.unwrap_or(reached),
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
        });
        reached = own.last().map_or(reached, |last| last.result_level());
    }
    figures
}
