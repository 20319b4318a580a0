//! How a run fits into a memory budget, and the peak that this predicts.
//!
//! Keys are always held as they are stored. What gives way is the plaintexts. The plan says how to
//! hold each, and only a run under another budget departs from that.

mod fitting;
mod live;

use std::cmp::Reverse;

use fitting::{Holdings, Item};
use hyphen_kernels::Params;
pub use live::{GIANT_CHUNK, live_peak, releases};
use live::{ciphertext_bytes, passing_plaintext_bytes};

use crate::Plan;
use crate::program::Op;
pub use crate::weights::Storage;
use crate::weights::{LEAST_LOG_PERIOD, LinearMap, PlaintextId};

/// The budget when none is given: 7.5 GiB.
pub const DEFAULT_BUDGET: u64 = 15 << 29;

/// Plaintexts that are encoded on the way are made about this many at a time.
pub const ENCODING_CHUNK: usize = 256;

/// A query's ciphertexts are encrypted, read and uploaded this many at a time.
pub const QUERY_PIECE: usize = 16;

/// One part in this many of a budget is left for the error of the prediction.
const RESERVE_SHARE: u64 = 16;

/// The program's own code, stacks and small allocations.
const PROCESS_BYTES: u64 = 24 << 20;

/// The predicted memory of an encrypted run on the CPU.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Footprint {
    /// The most that the run holds at once. It passes the budget only if `least_bytes` does.
    pub peak_bytes: u64,
    /// The peak with every plaintext encoded on the way: no smaller budget can be met.
    pub least_bytes: u64,
    /// The evaluation keys, as stored.
    pub key_bytes: u64,
    /// All plaintexts, if they were expanded.
    pub weight_bytes: u64,
    /// For each ring, the most that ciphertexts and their scratch space take at once. Each ring
    /// keeps its own pool, so these add up.
    pub ciphertext_bytes: Vec<u64>,
    plaintexts: Vec<Held>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Held {
    storage: Storage,
    level: u8,
    extended: bool,
    uses: u32,
}

impl Footprint {
    /// How a plaintext is held. A rotated one is never held: its original is.
    pub fn storage(&self, plaintext: PlaintextId) -> Storage {
        self.plaintexts[plaintext.0 as usize].storage
    }

    /// The highest level at which a plaintext is used.
    pub fn level(&self, plaintext: PlaintextId) -> u8 {
        self.plaintexts[plaintext.0 as usize].level
    }

    /// Whether a transform reads a plaintext, which then needs the special primes' limbs too.
    pub fn is_extended(&self, plaintext: PlaintextId) -> bool {
        self.plaintexts[plaintext.0 as usize].extended
    }
}

/// How to hold each plaintext within `budget` bytes. With none, it is as the plan says, or within
/// [`DEFAULT_BUDGET`] for a plan that does not say.
///
/// # Panics
/// If the plan does not pass [`Plan::verify`].
pub fn footprint(plan: &Plan, budget: Option<u64>) -> Footprint {
    let (interface, weights) = (&plan.interface, &plan.weights);
    let rings = interface.params().expect("a verified plan");
    let keys = interface.key_bytes().expect("a verified plan");
    let mut plaintexts = uses(plan);
    let words = |id: usize| {
        let id = PlaintextId(id as u32);
        1u64 << (weights.log_period(id).max(LEAST_LOG_PERIOD) + u8::from(weights.is_complex(id)))
    };
    let compact = |id: usize| words(id) * compact_word_bytes(weights.plaintexts[id].scale);
    let expanded = |id: usize, held: Held| {
        let ring = &rings[interface.ring_index(weights.log_n(PlaintextId(id as u32)))];
        let special = if held.extended { ring.spec().special } else { 0 };
        8 * words(id) * (u64::from(held.level) + 1 + u64::from(special))
    };

    let mut used: Vec<usize> =
        (0..plaintexts.len()).filter(|&id| plaintexts[id].uses > 0).collect();
    // Keeping a plaintext saves most when it is used often, and costs least at a low level.
    used.sort_by_key(|&id| (Reverse(plaintexts[id].uses), plaintexts[id].level));
    let weight_bytes = used.iter().map(|&id| expanded(id, plaintexts[id])).sum();
    let ciphertext_bytes: Vec<_> = rings.iter().map(|ring| ciphertext_bytes(plan, ring)).collect();
    let resident = PROCESS_BYTES + plan_bytes(plan) + host_bytes(plan, &rings);
    let passing: u64 = rings.iter().map(|ring| passing_plaintext_bytes(plan, ring)).sum();
    let fixed = resident + keys.in_memory + ciphertext_bytes.iter().sum::<u64>() + passing;
    let largest = used.iter().map(|&id| compact(id)).max().unwrap_or(0);
    let chunk = largest * used.len().min(ENCODING_CHUNK) as u64;
    let item = |&id: &usize| Item {
        storage: plan.storage.get(id).copied().unwrap_or(Storage::OnTheWay),
        compact_bytes: compact(id),
        expanded_bytes: expanded(id, plaintexts[id]),
    };
    let mut holdings = Holdings { items: used.iter().map(item).collect(), chunk_bytes: chunk };
    let is_planned = !plan.storage.is_empty();
    if budget.is_some() || !is_planned {
        let room = planning_bytes(budget).saturating_sub(fixed);
        holdings.shrink_to(room);
        // The plan's choice stands under any budget that is about the one it was made for.
        if !is_planned || holdings.bytes() < room - room / RESERVE_SHARE {
            holdings.grow_to(room);
        }
    }
    for (&id, item) in used.iter().zip(&holdings.items) {
        plaintexts[id].storage = item.storage;
    }
    Footprint {
        peak_bytes: fixed + holdings.bytes(),
        least_bytes: fixed + chunk,
        key_bytes: keys.stored,
        weight_bytes,
        ciphertext_bytes,
        plaintexts,
    }
}

/// The size of each coefficient of a compact plaintext at a scale of `2^log_scale`.
pub fn compact_word_bytes(log_scale: u8) -> u64 {
    if log_scale < 32 { 4 } else { 8 }
}

/// The most that a predicted peak may be under `budget`, or under [`DEFAULT_BUDGET`].
pub fn planning_bytes(budget: Option<u64>) -> u64 {
    let budget = budget.unwrap_or(DEFAULT_BUDGET);
    budget - budget / RESERVE_SHARE
}

/// The budget under which a plan is held as its solver chose, if it did.
pub fn planned_budget(plan: &Plan) -> Option<u64> {
    let peak = || footprint(plan, None).peak_bytes.max(footprint(plan, Some(0)).least_bytes);
    (!plan.storage.is_empty()).then(|| peak().div_ceil(RESERVE_SHARE - 1) * RESERVE_SHARE)
}

/// The predicted peak of making keys and writing them out, which holds two keys at a time.
pub fn keygen_bytes(rings: &[Params]) -> u64 {
    PROCESS_BYTES + rings.iter().map(ring_keygen_bytes).sum::<u64>()
}

fn ring_keygen_bytes(params: &Params) -> u64 {
    let (spec, primes) = (params.spec(), params.basis().len() as u64);
    let special =
        spec.bootstrap.map_or(spec.special, |bootstrap| bootstrap.special.min(spec.special));
    (2 * primes.div_ceil(special.into()) + 6) * primes * params.limb_bytes()
}

fn uses(plan: &Plan) -> Vec<Held> {
    let unused = Held { storage: Storage::OnTheWay, level: 0, extended: false, uses: 0 };
    let mut plaintexts = vec![unused; plan.weights.plaintexts.len()];
    for instruction in &plan.program.instructions {
        for plaintext in plan.weights.originals(instruction.op.plaintexts()) {
            let held = &mut plaintexts[plaintext.0 as usize];
            (held.level, held.uses) = (held.level.max(instruction.level), held.uses + 1);
            held.extended |= matches!(instruction.op, Op::Transform(_));
        }
    }
    plaintexts
}

fn plan_bytes(plan: &Plan) -> u64 {
    let maps = plan.weights.spreads.iter().map(|spread| match &spread.map {
        LinearMap::Convolution(map) => size_of_val(&map.weights[..]),
        LinearMap::Sparse(map) => size_of_val(&map.entries[..]) + size_of_val(&map.starts[..]),
        LinearMap::Stencil(map) => {
            let links = map.rows.links.iter().chain(&map.columns.links);
            size_of_val(&map.weights[..]) + links.map(|x| size_of_val(&x[..])).sum::<usize>()
        }
        LinearMap::Identity => 0,
    });
    (maps.sum::<usize>() + 128 * plan.weights.plaintexts.len()) as u64
}

/// The tables of the transforms and of the bootstrap, a piece of the query, and the answer.
fn host_bytes(plan: &Plan, rings: &[Params]) -> u64 {
    let interface = &plan.interface;
    let tables = rings.iter().zip(&interface.rings).map(|(params, ring)| {
        let limbs_a_prime = if ring.keys.bootstraps.is_empty() { 6 } else { 12 };
        limbs_a_prime * params.basis().len() as u64 * params.limb_bytes()
    });
    let query = rings[interface.query_ring()].ciphertext_bytes(interface.input.level);
    let answer = interface.answer_rings().into_iter().map(|ring| rings[ring].ciphertext_bytes(0));
    tables.chain(answer).sum::<u64>()
        + u64::from(plan.program.inputs).min(QUERY_PIECE as u64) * query
}
