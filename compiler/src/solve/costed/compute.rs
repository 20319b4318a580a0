//! The ways to compute each node, with their work and their noise.

use hyphen_plans::tensor::Layout;
use hyphen_plans::weights::LinearMap;

use super::form::{Form, ScaleClass, Scales};
use super::noise::{Magnitudes, Noise, row_norm_square};
use super::rates::Unit;
use super::shortlist::Shortlisted;
use super::work::Work;
use crate::ir::{Network, NodeId, Op, Sensitivity};
use crate::options::Packing;
use crate::packing::{Algorithm, Candidate};
use crate::schedule::{Masking, Rescale, Scale, Scaling, Series};

/// Under the paper's packing, its baseline convolution runs only where nothing else can.
const LAST_RESORT: f64 = 10.0;
/// The share of a group's upload that counts. It travels while the group before it is evaluated.
const STREAMED: f64 = 0.125;
/// A series' operands are taken to lie within this many times their root mean square.
const SERIES_REACH: f64 = 2.0;

/// One way to compute a node.
#[derive(Clone, Debug)]
pub struct Computation {
    pub input: Form,
    pub output: Form,
    pub linear: Option<(Shortlisted, Scaling)>,
    pub work: Work,
    pub noise: Noise,
    /// A factor on its cost.
    pub handicap: f64,
}

/// One node in one ring.
pub struct Site<'a> {
    pub network: &'a Network,
    pub sensitivity: &'a [Sensitivity],
    pub scales: &'a Scales,
    pub packing: Packing,
    pub id: NodeId,
    pub ring: usize,
    pub log_n: u8,
}

impl Site<'_> {
    /// For a node that is not linear, and so keeps its layout.
    pub fn elementwise(&self, layouts: &[Layout]) -> Vec<Computation> {
        let series = match &self.network[self.id].op {
            Op::Chebyshev(coefficients) if !layouts.is_empty() => {
                let (series, mean_square) = (Series::new(coefficients), self.operand_square());
                let gain = series.noise_gain((SERIES_REACH * mean_square.sqrt()).min(1.0));
                Some((series, gain))
            }
            _ => None,
        };
        let mut computations = Vec::new();
        for (at, layout) in layouts.iter().enumerate() {
            let each = |above, unit| Work::of_each(above, unit, layout.ciphertexts().len());
            let form = |class| Form { ring: self.ring, layout: at, class };
            let is_streamed = self.id == self.network.input() && layout.sample_bits().count > 0;
            let handicap = if is_streamed { STREAMED } else { 1.0 };
            let mut offer = |input, output, work, noise| {
                let (input, output) = (form(input), form(output));
                computations.push(Computation {
                    input,
                    output,
                    linear: None,
                    work,
                    noise,
                    handicap,
                });
            };
            for (class, scale) in self.scales.classes(self.id) {
                let rounding = Noise::rounding(self.log_n, scale);
                match (&self.network[self.id].op, class, &series) {
                    (Op::Input, ..) => offer(class, class, each(0, Unit::Upload), rounding),
                    (Op::Add, ..) => offer(class, class, each(0, Unit::Term), Noise::default()),
                    (Op::Product { .. }, ScaleClass::Squared, _) => {
                        let noise = Noise::key_switch(self.log_n, scale);
                        offer(ScaleClass::Half, class, each(0, Unit::Multiply), noise);
                    }
                    (&Op::Product { gain }, ..) => {
                        let most = i32::from((scale + Scale::PRIME).0) + i32::from(gain);
                        for input in ScaleClass::ALL {
                            if self.product_bits(input).is_some_and(|bits| bits <= most) {
                                offer(input, class, each(1, Unit::Multiply), rounding);
                            }
                        }
                    }
                    (_, ScaleClass::Full, Some((series, gain))) => {
                        let work = Work::of_series(series, layout.ciphertexts().len());
                        offer(class, class, work, rounding * *gain);
                    }
                    // A series runs at the full scale alone, and other nodes are gone by now.
                    _ => {}
                }
            }
        }
        computations
    }

    pub fn linear(
        &self,
        map: &LinearMap,
        candidates: &[Candidate],
        shortlist: &[Shortlisted],
    ) -> Vec<Computation> {
        let (node, scalings) = (&self.network[self.id], self.scalings());
        let has_bias = matches!(node.op, Op::Linear { bias: Some(_), .. });
        let sizes = Magnitudes {
            input: self.operand_square(),
            output: self.sensitivity[self.id.index()].mean_square,
            row: row_norm_square(map, node.shape),
        };
        let alternates = matches!(self.packing, Packing::Hyphen | Packing::HyphenNaive)
            && matches!(map, LinearMap::Convolution(window) if window.kernel_len() > 1)
            && node.shape.plane() > 1;
        let mut computations = Vec::new();
        for &listed in shortlist {
            let Candidate { input, output, ref method } = candidates[listed.method];
            let is_last_resort = alternates && method.algorithm == Algorithm::MpConv;
            for &(from, to, scaling) in scalings.iter().filter(|each| each.2.suits(method)) {
                let phases = scaling.phases(method);
                let work = Work::of_linear(method, listed.tally, &phases);
                computations.push(Computation {
                    input: Form { ring: self.ring, layout: input, class: from },
                    output: Form { ring: self.ring, layout: output, class: to },
                    linear: Some((listed, scaling)),
                    work: if has_bias { work.with_bias(&method.output) } else { work },
                    noise: Noise::of_linear(method, listed.tally, &phases, sizes),
                    handicap: if is_last_resort { LAST_RESORT } else { 1.0 },
                });
            }
        }
        computations
    }

    fn scalings(&self) -> Vec<(ScaleClass, ScaleClass, Scaling)> {
        // A mask that shares a level is coarse. In an answer, it would let partial sums show.
        let may_share = self.packing == Packing::Auto && !feeds_answer(self.network, self.id);
        let shared = may_share.then_some(Masking::SharedLevel);
        let mut scalings = Vec::new();
        for (from, input) in self.scales.classes(self.operand()) {
            for (to, output) in self.scales.classes(self.id) {
                for masking in [Masking::OwnLevel].into_iter().chain(shared) {
                    for rescale in [Rescale::Early, Rescale::Late] {
                        let full = self.scales.full;
                        scalings.push((
                            from,
                            to,
                            Scaling { input, output, full, masking, rescale },
                        ));
                    }
                }
            }
        }
        scalings
    }

    /// The sum of the operands' scales in a class, if both have it.
    fn product_bits(&self, class: ScaleClass) -> Option<i32> {
        let scales = self.network.operands(self.id).into_iter().map(|id| self.scales.of(id, class));
        scales.map(|scale| Some(i32::from(scale?.0))).sum()
    }

    fn operand(&self) -> NodeId {
        self.network.operands(self.id)[0]
    }

    fn operand_square(&self) -> f64 {
        self.sensitivity[self.operand().index()].mean_square
    }
}

/// Whether a node's slots reach the answer with no linear map on the way.
fn feeds_answer(network: &Network, id: NodeId) -> bool {
    let mut reached = vec![id];
    let mut next = 0;
    while let Some(&node) = reached.get(next) {
        next += 1;
        for reader in network.readers(node) {
            if !matches!(network[reader].op, Op::Linear { .. }) && !reached.contains(&reader) {
                reached.push(reader);
            }
        }
    }
    reached.iter().any(|node| network.results.contains(node))
}
