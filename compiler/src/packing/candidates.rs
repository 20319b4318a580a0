//! Everything that the solver may choose from, for one placement of a network's input.

use std::collections::HashMap;
use std::sync::Arc;

use hyphen_plans::tensor::{Bit, Layout};
use rayon::prelude::*;

use super::breadth;
use super::bsgs::{Bsgs, Order};
use super::format::{Alignment, describe, gap_size, is_channel, is_spatial, layouts};
use super::method::{Algorithm, Method, in_place, on_copies};
use super::pattern::Pattern;
use super::segments::{Wrapping, segmented, wrappings};
use super::spatial::{InputPlacement, spatial_layouts};
use crate::ir::{Network, NodeId, Op};
use crate::options::{Gaps, Packing};

/// No layer may need more plaintext products than this.
const MOST_PRODUCTS: usize = 1 << 19;
/// A method is hopeless if its products alone cost this many times as much as the whole of the
/// method between the first layouts, and this many products more.
const HOPELESS_FACTOR: usize = 2;
const HOPELESS_MARGIN: usize = 64;

/// What the user allows.
#[derive(Clone, Copy, Debug)]
pub struct Rules<'a> {
    pub packing: Packing,
    pub gaps: Option<&'a Gaps>,
    /// Whether to offer the layouts that save rotations, and seldom time.
    pub counts_rotations: bool,
    /// Only tensors of one ciphertext have layouts, and a node may be left with no method.
    pub is_smaller_ring: bool,
}

/// A method, with the positions of its two layouts among their tensors' layouts.
#[derive(Debug)]
pub struct Candidate {
    pub input: usize,
    pub output: usize,
    pub method: Method,
}

/// For each node, the layouts that its tensor may take and, if it is linear, its methods.
#[derive(Debug)]
pub struct Candidates {
    pub layouts: Vec<Vec<Layout>>,
    pub methods: Vec<Arc<Vec<Candidate>>>,
    /// Whether the network is so large that its tensors have only some of their layouts.
    pub is_thinned: bool,
}

/// Why a network has no candidates.
#[derive(Clone, Copy, Debug)]
pub enum Obstacle {
    /// A pinned gap never occurs.
    UnusedGap,
    TooManyProducts(NodeId),
}

/// What a linear node's methods depend on, beside its layouts.
#[derive(PartialEq, Eq, Hash)]
struct Task {
    pattern: Pattern,
    packing: Packing,
    wrapping: Wrapping,
}

impl Candidates {
    /// For a smaller ring, `largest` has the candidates of the largest.
    pub fn new(
        network: &Network,
        placement: InputPlacement,
        rules: Rules,
        largest: Option<&Self>,
    ) -> Result<Self, Obstacle> {
        let spatial = spatial_layouts(network, placement);
        let occurs = |size| spatial.iter().any(|layout| gap_size(layout) == Some(size));
        if !rules.is_smaller_ring && rules.gaps.is_some_and(|gaps| !gaps.sizes().all(occurs)) {
            return Err(Obstacle::UnusedGap);
        }
        let layouts_of = |id: NodeId| -> Vec<Layout> {
            let mut whole =
                layouts(&spatial[id.index()], rules.packing, rules.gaps, rules.counts_rotations);
            whole.retain(|layout| !rules.is_smaller_ring || layout.ciphertext_bits.is_empty());
            let cut = whole.into_iter().map(|layout| segmented(layout, placement.segments));
            cut.map(|layout| layout.with_samples(placement.samples)).collect()
        };
        let mut layouts: Vec<_> = network.ids().map(layouts_of).collect();
        let is_thinned = match largest {
            Some(largest) if largest.is_thinned => {
                breadth::follow(&mut layouts, &largest.layouts);
                true
            }
            None if rules.packing == Packing::Auto => breadth::thin(network, &mut layouts),
            _ => false,
        };
        let wrappings = wrappings(network);
        let mut known = HashMap::new();
        let mut methods = Vec::new();
        for id in network.ids() {
            let Op::Linear { map, .. } = &network[id].op else {
                methods.push(Arc::default());
                continue;
            };
            let (from, to) = (&layouts[network.operands(id)[0].index()], &layouts[id.index()]);
            if from.is_empty() || to.is_empty() {
                methods.push(Arc::default());
                continue;
            }
            let packing = if network.is_convolution(id) { rules.packing } else { Packing::Auto };
            let pattern = Pattern::of(map, from[0].shape, to[0].shape);
            let key = (Task { pattern, packing, wrapping: wrappings[id.index()] }, from, to);
            let candidates = known
                .entry(key)
                .or_insert_with_key(|(task, ..)| Arc::new(candidates(task, from, to)));
            if candidates.is_empty() && !rules.is_smaller_ring {
                return Err(Obstacle::TooManyProducts(id));
            }
            methods.push(Arc::clone(candidates));
        }
        drop(known);
        Ok(Self { layouts, methods, is_thinned })
    }
}

fn candidates(task: &Task, from: &[Layout], to: &[Layout]) -> Vec<Candidate> {
    let between = |(input, output): (usize, usize), limit: usize| {
        let methods = methods(task, &from[input], &to[output], limit);
        methods.into_iter().map(move |method| Candidate { input, output, method })
    };
    let effort = |each: &Candidate| each.method.effort();
    let mut candidates: Vec<_> = between((0, 0), MOST_PRODUCTS).collect();
    let Some(limit) = candidates.iter().map(effort).min() else { return candidates };
    let limit = (HOPELESS_FACTOR * limit + HOPELESS_MARGIN).min(MOST_PRODUCTS);
    let pairs = (1..from.len() * to.len()).into_par_iter().map(|at| (at / to.len(), at % to.len()));
    candidates.par_extend(pairs.flat_map_iter(|pair| between(pair, limit)));
    candidates
}

fn methods(task: &Task, input: &Layout, output: &Layout, limit: usize) -> Vec<Method> {
    let &Task { ref pattern, packing, wrapping } = task;
    let build = |algorithm, products: Layout, order, mask_order| {
        let weights = Bsgs::new(pattern, input.clone(), products, order, wrapping, limit)?;
        Method::new(algorithm, weights, output, mask_order, limit)
    };
    let summed = in_place(input, output, |bit| match is_channel(bit) {
        true => Bit::Partial,
        false => Bit::Empty,
    });
    let gathered = || {
        build(Algorithm::MpConv, on_copies(input, output), Order::RotateFirst, Order::MultiplyFirst)
    };
    let [replicated, to_replicated] =
        [input, output].map(|side| describe(side).alignment == Alignment::Replicas);
    let papers = if replicated { Algorithm::RaConv } else { Algorithm::CaConv };
    // The paper never moves a channel before the products: it sums them where they lie.
    let stays = |(&source, &target): (&Bit, &Bit)| !is_channel(source) || !is_channel(target);
    let aligned = input.slot_bits.iter().zip(&summed.slot_bits).all(stays);

    let scaling = (input == output)
        .then(|| build(Algorithm::Scale, output.clone(), Order::RotateFirst, Order::Balanced));
    if let Some(method) = scaling.flatten().filter(|method| method.rotations() == 0) {
        return vec![method];
    }
    match packing {
        Packing::Multiplexed => gathered().into_iter().collect(),
        Packing::Hyphen | Packing::HyphenNaive => {
            let reordered = replicated && !to_replicated && packing == Packing::Hyphen;
            let order = if reordered { Order::MultiplyFirst } else { Order::RotateFirst };
            let method = match aligned {
                true => build(papers, summed, order, Order::MultiplyFirst),
                false => gathered(),
            };
            method.into_iter().collect()
        }
        Packing::Auto => {
            let mut tried = vec![summed];
            for spare in [Bit::Partial, Bit::Empty, Bit::Copy] {
                let layout = in_place(input, output, |_| spare);
                tried.extend((!tried.contains(&layout)).then_some(layout));
            }
            let spatial = output.slot_bits.iter().any(|&bit| is_spatial(bit));
            let paper = aligned && spatial && replicated != to_replicated;
            let algorithm = if paper { papers } else { Algorithm::Diagonal };
            let balanced =
                |algorithm, layout| build(algorithm, layout, Order::Balanced, Order::Balanced);
            let direct = tried.into_iter().filter_map(|layout| balanced(algorithm, layout));
            direct.chain(balanced(Algorithm::MpConv, on_copies(input, output))).collect()
        }
    }
}
