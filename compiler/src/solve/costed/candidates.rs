//! Every way to compute and deliver each node, for one set of rings and one placement of the input.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use hyphen_plans::tensor::Layout;
use rayon::prelude::*;

use super::compute::{Computation, Site};
use super::delivery::{Delivery, deliveries};
use super::form::{Form, ScaleClass, Scales};
use super::rates::Rates;
use super::shortlist::{Shortlisted, Yardstick};
use crate::ir::{Network, NodeId, Op, Sensitivity};
use crate::options::{Objective, Options, Packing};
use crate::packing::{Candidates, InputPlacement, Obstacle, Rules};

/// One rotation or bootstrap, when it is the objective, outweighs this many seconds.
pub const FIRST_OBJECTIVE: f64 = 1000.0;

pub struct CostedCandidates<'a> {
    pub network: &'a Network,
    pub sensitivity: &'a [Sensitivity],
    pub scales: Scales,
    pub objective: Objective,
    /// Whether two ciphertexts share each bootstrap. The paper's do not.
    pub paired: bool,
    /// Largest first, each with log2 of its degree.
    pub rings: Vec<(u8, Candidates)>,
    /// By node.
    pub computations: Vec<Vec<Computation>>,
    pub deliveries: Vec<Vec<Delivery>>,
}

impl<'a> CostedCandidates<'a> {
    /// `typical` holds, for each ring, rates under which to compare methods that do the same job.
    pub fn new(
        network: &'a Network,
        sensitivity: &'a [Sensitivity],
        scales: Scales,
        placement: InputPlacement,
        typical: &[Rates],
        options: &Options,
        hoists: bool,
    ) -> Result<Self, Obstacle> {
        let &Options { packing, objective, .. } = options;
        let mut costed = Self {
            network,
            sensitivity,
            scales,
            objective,
            paired: packing == Packing::Auto,
            rings: Vec::new(),
            computations: vec![Vec::new(); network.node_count()],
            deliveries: Vec::new(),
        };
        for (ring, rates) in typical.iter().enumerate() {
            let counts_rotations = objective == Objective::Rotations;
            let rules = Rules {
                packing,
                gaps: options.gap.as_ref(),
                counts_rotations,
                is_smaller_ring: ring > 0,
            };
            let placement = InputPlacement { log_slots: rates.spec.log_n - 1, ..placement };
            let largest = costed.rings.first().map(|(_, candidates)| candidates);
            let candidates = Candidates::new(network, placement, rules, largest)?;
            costed.add_ring(candidates, rates, packing, hoists);
        }
        costed.deliveries = network.ids().map(|id| costed.deliveries_of(id)).collect();
        Ok(costed)
    }

    /// What a rotation costs beside its time.
    pub fn per_rotation(&self) -> f64 {
        if self.objective == Objective::Rotations { FIRST_OBJECTIVE } else { 0.0 }
    }

    pub fn layout(&self, id: NodeId, form: Form) -> &Layout {
        &self.rings[form.ring].1.layouts[id.index()][form.layout]
    }

    /// A form's number, which is the same for all tensors that meet in an elementwise node.
    pub fn number(&self, id: NodeId, form: Form) -> u16 {
        let earlier = self.rings[..form.ring].iter().map(|ring| ring.1.layouts[id.index()].len());
        ((earlier.sum::<usize>() + form.layout) * ScaleClass::ALL.len() + form.class as usize)
            as u16
    }

    fn add_ring(&mut self, candidates: Candidates, rates: &Rates, packing: Packing, hoists: bool) {
        let is_auto = packing == Packing::Auto;
        let yardstick = Yardstick { rates, per_rotation: self.per_rotation(), is_auto, hoists };
        // Layers of one pattern share their methods, and so their shortlist.
        let mut known: HashMap<_, Arc<[Shortlisted]>> = HashMap::new();
        let shortlists: Vec<_> = (candidates.methods.iter())
            .map(|methods| {
                let entry = known.entry(Arc::as_ptr(methods));
                Arc::clone(entry.or_insert_with(|| yardstick.shortlist(methods).into()))
            })
            .collect();
        let (network, sensitivity, scales) = (self.network, self.sensitivity, &self.scales);
        let (ring, log_n) = (self.rings.len(), rates.spec.log_n);
        self.computations.par_iter_mut().enumerate().for_each(|(node, computations)| {
            let id = NodeId::new(node);
            let site = Site { network, sensitivity, scales, packing, id, ring, log_n };
            computations.extend(match &network[id].op {
                Op::Linear { map, .. } => {
                    site.linear(map, &candidates.methods[node], &shortlists[node])
                }
                _ => site.elementwise(&candidates.layouts[node]),
            });
        });
        self.rings.push((log_n, candidates));
    }

    fn deliveries_of(&self, id: NodeId) -> Vec<Delivery> {
        let forms = |id: NodeId, side: fn(&Computation) -> Form| -> BTreeSet<Form> {
            self.computations[id.index()].iter().map(side).collect()
        };
        let made = forms(id, |each| each.output);
        let readers = self.network.readers(id).into_iter();
        let read = readers.map(|reader| forms(reader, |each| each.input)).reduce(|a, b| &a & &b);
        let mut read = read.unwrap_or_else(|| made.clone());
        if self.network.results.contains(&id) {
            read.retain(|form| form.class == ScaleClass::Full);
        }
        read.retain(|form| self.scales.of(id, form.class).is_some());
        let layouts =
            self.rings.iter().map(|(log_n, ring)| (*log_n, &ring.layouts[id.index()][..]));
        deliveries(&Vec::from_iter(layouts), &Vec::from_iter(made), &Vec::from_iter(read))
    }
}
