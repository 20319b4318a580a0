//! The rings and keys that some decisions need, before any instruction is written.

use hyphen_kernels::{KeyNeeds, ParamSpec, Params};

use super::working::working_bytes;
use crate::ir::{Network, Op};
use crate::schedule::{Decision, Level};

/// One ring's share.
#[derive(Clone, Debug, Default)]
struct Needs {
    keys: KeyNeeds,
    /// `None` if the ring is not used.
    top: Option<Level>,
}

pub struct Requirements {
    /// The rings in use, each cut down to the levels that it uses.
    pub rings: Vec<ParamSpec>,
    pub key_bytes: f64,
    pub rotation_keys: usize,
    /// The memory of the ciphertexts and tables.
    pub working_bytes: f64,
}

impl Needs {
    fn reach(&mut self, level: Level) {
        self.top = self.top.max(Some(level));
    }

    fn rotate(&mut self, steps: impl IntoIterator<Item = u32>, level: Level) {
        steps
            .into_iter()
            .for_each(|step| raise(self.keys.rotations.entry(step).or_default(), level));
    }

    fn receive(&mut self, source: u8, level: Level) {
        self.reach(level);
        raise(self.keys.changes_from.entry(source).or_default(), level);
    }
}

fn raise(known: &mut u8, level: Level) {
    *known = level.0.max(*known);
}

/// `chains` are the rings on offer, largest first, and `bootstraps` the first with each bootstrap.
pub fn requirements(
    network: &Network,
    decisions: &[Decision],
    chains: &[ParamSpec],
    bootstraps: &[ParamSpec],
) -> Option<Requirements> {
    let largest = chains[0].log_n;
    let ring = |log_n: u8| usize::from(largest - log_n);
    let mut needs = vec![Needs::default(); chains.len()];
    for (id, decision) in network.ids().zip(decisions) {
        let (computed, delivered) = (decision.computed.position, decision.delivered.position);
        let (own, level) = (&mut needs[ring(computed.log_n)], computed.level + decision.depth);
        own.reach(level);
        if let Some((method, _)) = &decision.linear {
            let folds = method.sums().into_iter().chain(method.copies()).map(|fold| fold.step);
            own.rotate(method.transforms().flat_map(|each| each.steps()).chain(folds), level);
            if method.weights.hoisting.imaginary().is_some() {
                raise(own.keys.conjugation.get_or_insert(0), level);
            }
        } else if matches!(network[id].op, Op::Product { .. } | Op::Chebyshev(_)) {
            raise(own.keys.relinearization.get_or_insert(0), level);
        }
        let mut source = computed.log_n;
        if decision.bootstrap {
            let own = &mut needs[0];
            if source != largest {
                own.receive(source, Level::BOOTSTRAP_INPUT);
            }
            own.reach(delivered.level);
            raise(own.keys.bootstraps.entry(largest - 1).or_default(), delivered.level);
            // The guard squares what is bootstrapped, and adds up each sample's slots.
            raise(own.keys.relinearization.get_or_insert(0), Level::BOOTSTRAP_INPUT);
            let samples = decision.computed.layout.sample_bits().mask() as u32;
            let steps = (0..largest - 1).map(|bit| 1 << bit).filter(|step| step & samples == 0);
            own.rotate(steps, Level::LOWEST);
            source = largest;
        }
        if source != delivered.log_n {
            needs[ring(delivered.log_n)].receive(source, delivered.level);
        }
    }

    let mut found =
        Requirements { rings: Vec::new(), key_bytes: 0.0, rotation_keys: 0, working_bytes: 0.0 };
    for (Needs { keys, top }, &chain) in needs.iter().zip(chains) {
        let Some(top) = top else { continue };
        let highest = keys.bootstraps.values().max();
        let bootstrap = highest.and_then(|&level| bootstraps[usize::from(level)].bootstrap);
        let spec = ParamSpec { top_level: top.0, bootstrap, ..chain };
        found.key_bytes += Params::new(spec).ok()?.key_bytes(keys).ok()?.stored as f64;
        found.rotation_keys += keys.rotations.len();
        found.rings.push(spec);
    }
    Some(Requirements {
        working_bytes: working_bytes(network, decisions, found.rings[0].log_n),
        ..found
    })
}
