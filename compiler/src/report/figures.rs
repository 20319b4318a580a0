//! The figures that every format shows. Their field names are those of `inspect --json`.

use hyphen_kernels::{Error, Params, Ring};
use hyphen_plans::Plan;
use hyphen_plans::costs::Times;
use hyphen_plans::counts::Counts;
use hyphen_plans::memory::footprint;
use serde::Serialize;

use super::layers::{LayerFigures, Work, layers};
use super::units::{bytes, counted, fraction, seconds};

/// A plan, with its name and its figures.
#[derive(Clone, Debug)]
pub(super) struct Subject<'a> {
    pub name: String,
    pub plan: &'a Plan,
    pub figures: Figures<'a>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Figures<'a> {
    pub params: Parameters,
    pub totals: Totals,
    pub per_input: PerInput,
    pub predicted: Predicted,
    pub solver: Solver,
    pub layers: Vec<LayerFigures<'a>>,
    pub notes: &'a [String],
}

/// Those of the largest ring, but for the security, which is the weakest key's.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Parameters {
    pub log_n: u8,
    pub log_pq: u32,
    pub security_bits: u32,
    pub slots: usize,
    /// The inputs that share ciphertexts.
    pub batch: usize,
    pub top_level: u8,
    pub input_level: u8,
    pub special_primes: u8,
    pub rings: Vec<RingFigures>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct RingFigures {
    pub log_n: u8,
    pub log_pq: u32,
    pub top_level: u8,
    pub special_primes: u8,
    pub rotation_keys: usize,
    pub key_bytes: u64,
}

/// One input's share of a full group.
#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct PerInput {
    pub seconds: f64,
    pub rotations: f64,
    pub bootstraps: f64,
    pub query_bytes: f64,
    pub answer_bytes: f64,
}

/// Those of one run of the program, which serves a whole group.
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
pub(super) struct Predicted {
    pub seconds: f64,
    pub peak_bytes: u64,
    pub source: String,
    /// A plan of format version 1 has no prediction of its error, and no proved gap.
    pub error: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Solver {
    pub gap: Option<f64>,
}

impl RingFigures {
    fn of((params, ring): (&Params, &Ring)) -> Result<Self, Error> {
        Ok(Self {
            log_n: ring.params.log_n,
            log_pq: params.log_pq(),
            top_level: ring.params.top_level,
            special_primes: ring.params.special,
            rotation_keys: ring.keys.rotations.len(),
            key_bytes: params.key_bytes(&ring.keys)?.stored,
        })
    }
}

impl<'a> Figures<'a> {
    pub fn of(plan: &'a Plan) -> Result<Self, Error> {
        let Plan { interface, program, predicted, notes, .. } = plan;
        let params = interface.params()?;
        let (times, mut layers) = (Times::on_this_machine(plan), layers(plan));
        layers.iter_mut().zip(times.layers).for_each(|(layer, seconds)| layer.seconds = seconds);
        let rings = params.iter().zip(&interface.rings).map(RingFigures::of);
        let rings = rings.collect::<Result<Vec<_>, _>>()?;
        let RingFigures { log_n, log_pq, top_level, special_primes, .. } = rings[0];
        let (work, [query, answer]) = (Work::from(Counts::of(program)), interface.group_bytes()?);
        let share = |of_group: u64| of_group as f64 / interface.batch() as f64;
        Ok(Self {
            per_input: PerInput {
                seconds: times.seconds,
                rotations: share(work.rotations as u64),
                bootstraps: share(work.bootstraps as u64),
                query_bytes: share(query),
                answer_bytes: share(answer),
            },
            totals: Totals {
                work,
                instructions: program.instructions.len(),
                rotation_keys: rings.iter().map(|ring| ring.rotation_keys).sum(),
                key_bytes: rings.iter().map(|ring| ring.key_bytes).sum(),
                weight_bytes: footprint(plan, None).weight_bytes,
            },
            params: Parameters {
                log_n,
                log_pq,
                security_bits: interface.security_bits(),
                slots: params[0].slots(),
                batch: interface.batch(),
                top_level,
                input_level: interface.input.level,
                special_primes,
                rings,
            },
            predicted: Predicted {
                seconds: times.seconds,
                peak_bytes: predicted.peak_bytes,
                source: times.source,
                error: predicted.error,
            },
            solver: Solver { gap: predicted.gap },
            layers,
            notes,
        })
    }

    /// The plan as a whole, as headings with a phrase each.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let Self { params, totals, per_input, predicted, solver, .. } = self;
        let Work { rotations, slide, ras, ir, other, .. } = totals.work;
        let ring = |ring: &RingFigures| format!("N = 2^{}, log PQ = {}", ring.log_n, ring.log_pq);
        let rings = params.rings.iter().map(ring).collect::<Vec<_>>().join("; ");
        let rotations = format!("{rotations} (slide {slide}, RaS {ras}, IR {ir}, other {other})");
        let products = format!(
            "{} of two ciphertexts, {} with weights",
            totals.work.ciphertext_products, totals.work.plaintext_products
        );
        let keys = counted(totals.rotation_keys, "rotation key");
        let (time, memory) = (seconds(predicted.seconds), bytes(predicted.peak_bytes));
        let [query, answer] =
            [per_input.query_bytes, per_input.answer_bytes].map(|size| bytes(size.ceil() as u64));
        let mut facts = vec![
            ("security", format!("{} ({rings})", params.security())),
            ("rotations", rotations),
            ("bootstraps", totals.work.bootstraps.to_string()),
            ("products", products),
            ("keys", format!("{} in all; {keys} for the network", bytes(totals.key_bytes))),
            ("weights", format!("{} encoded", bytes(totals.weight_bytes))),
            ("messages", format!("{query} of query and {answer} of answer for each input")),
            ("predicted", format!("{time} for each input, {memory} at peak")),
            ("costs from", predicted.source.clone()),
        ];
        if params.batch > 1 {
            let each = fraction(per_input.rotations);
            let phrase =
                format!("counts are for a group of {}; {each} rotations an input", params.batch);
            facts.insert(1, ("batch", phrase));
        }
        facts.extend(predicted.error.map(|error| {
            (
                "noise",
                format!("predicted to move an output by at most {error:.1e} of its deviation"),
            )
        }));
        facts.extend(solver.gap.map(|gap| {
            (
                "solver",
                format!("no plan over the same candidates is over {:.2}% cheaper", 100.0 * gap),
            )
        }));
        facts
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
