//! Everything that the solver may choose from, for one framing of a network.

use std::collections::HashMap;
use std::sync::Arc;

use hyphen_plans::tensor::{Bit, Layout};
use rayon::prelude::*;

use super::diagonals::Pattern;
use super::format::{describe, gap_size, is_channel, is_spatial, layouts};
use super::frame::{Framing, Tensors};
use super::method::{BASELINE, Method, in_place, on_copies};
use super::pass::{Order, Pass};
use super::segments::{Wrapping, segmented, wrappings};
use crate::ir::{Network, NodeId, Op};
use crate::options::{Gaps, Packing};

/// No layer may need more plaintext products than this.
const MOST_PRODUCTS: usize = 1 << 19;
/// A rotation costs about as much as this many products; used only to drop hopeless methods.
const PRODUCTS_PER_ROTATION: usize = 12;

/// What the user allows.
#[derive(Clone, Copy, Debug)]
pub struct Rules<'a> {
    pub packing: Packing,
    pub gaps: Option<&'a Gaps>,
}

/// A method, with the positions of its two layouts among their tensors' layouts.
#[derive(Debug)]
pub struct Entry {
    pub input: usize,
    pub output: usize,
    pub method: Method,
}

/// For each node, the layouts that its tensor may take and, if it is linear, its methods.
#[derive(Debug)]
pub struct Menu {
    pub layouts: Vec<Vec<Layout>>,
    pub methods: Vec<Arc<Vec<Entry>>>,
}

/// What a linear node's methods depend on, beside its layouts.
#[derive(PartialEq, Eq, Hash)]
struct Task {
    pattern: Pattern,
    packing: Packing,
    wrapping: Wrapping,
}

impl Menu {
    /// Fails with the node that needs too many products, or with `None` if a pinned gap never occurs.
    pub fn new(network: &Network, framing: Framing, rules: Rules) -> Result<Self, Option<NodeId>> {
        let tensors = Tensors::new(network, framing);
        let occurs = |size| network.ids().any(|id| gap_size(tensors.frame(id)) == Some(size));
        if rules.gaps.is_some_and(|gaps| !gaps.sizes().all(occurs)) {
            return Err(None);
        }
        let layouts_of = |id| -> Vec<Layout> {
            let whole = layouts(tensors.frame(id), rules.packing, rules.gaps);
            whole.into_iter().map(|layout| segmented(layout, framing.segments)).collect()
        };
        let layouts: Vec<_> = network.ids().map(layouts_of).collect();
        let wrappings = wrappings(network);
        let mut known = HashMap::new();
        let mut methods = Vec::new();
        for id in network.ids() {
            let Op::Linear { map, .. } = &network[id].op else {
                methods.push(Arc::default());
                continue;
            };
            let (from, to) = (&layouts[network.operands(id)[0].index()], &layouts[id.index()]);
            let packing = if network.is_convolution(id) { rules.packing } else { Packing::Auto };
            let pattern = Pattern::of(map, from[0].shape, to[0].shape);
            let key = (Task { pattern, packing, wrapping: wrappings[id.index()] }, from, to);
            let entries =
                known.entry(key).or_insert_with_key(|(task, ..)| Arc::new(entries(task, from, to)));
            if entries.is_empty() {
                return Err(Some(id));
            }
            methods.push(Arc::clone(entries));
        }
        drop(known);
        Ok(Self { layouts, methods })
    }
}

fn entries(task: &Task, from: &[Layout], to: &[Layout]) -> Vec<Entry> {
    let between = |(input, output): (usize, usize), limit: usize| {
        let methods = methods(task, &from[input], &to[output], limit);
        methods.into_iter().map(move |method| Entry { input, output, method })
    };
    let effort =
        |entry: &Entry| entry.method.products() + PRODUCTS_PER_ROTATION * entry.method.rotations();
    let mut entries: Vec<_> = between((0, 0), MOST_PRODUCTS).collect();
    let Some(limit) = entries.iter().map(effort).min() else { return entries };
    let limit = (2 * limit + 64).min(MOST_PRODUCTS);
    let pairs = (1..from.len() * to.len()).into_par_iter().map(|at| (at / to.len(), at % to.len()));
    entries.par_extend(pairs.flat_map_iter(|pair| between(pair, limit)));
    entries
}

fn methods(task: &Task, input: &Layout, output: &Layout, limit: usize) -> Vec<Method> {
    let &Task { ref pattern, packing, wrapping } = task;
    let build = |name, products: Layout, order, mask_order| {
        let pass = Pass::new(pattern, input.clone(), products, order, wrapping, limit)?;
        Method::new(name, pass, output, mask_order, limit)
    };
    let summed = in_place(input, output, |bit| match is_channel(bit) {
        true => Bit::Partial,
        false => Bit::Empty,
    });
    let gathered =
        || build(BASELINE, on_copies(input, output), Order::RotateFirst, Order::MultiplyFirst);
    let (replicated, to_replicated) = (describe(input).name == "RA", describe(output).name == "RA");
    let paper_name = if replicated { "RAConv" } else { "CAConv" };
    // The paper never moves a channel before the products: it sums them where they lie.
    let stays = |(&source, &target): (&Bit, &Bit)| !is_channel(source) || !is_channel(target);
    let aligned = input.slot_bits.iter().zip(&summed.slot_bits).all(stays);

    let scaling = (input == output)
        .then(|| build("scale", output.clone(), Order::RotateFirst, Order::Balanced));
    if let Some(method) = scaling.flatten().filter(|method| method.rotations() == 0) {
        return vec![method];
    }
    match packing {
        Packing::Multiplexed => gathered().into_iter().collect(),
        Packing::Hyphen | Packing::HyphenNaive => {
            let reordered = replicated && !to_replicated && packing == Packing::Hyphen;
            let order = if reordered { Order::MultiplyFirst } else { Order::RotateFirst };
            let method = match aligned {
                true => build(paper_name, summed, order, Order::MultiplyFirst),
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
            let name = if paper { paper_name } else { "diagonal" };
            let balanced = |name, layout| build(name, layout, Order::Balanced, Order::Balanced);
            let direct = tried.into_iter().filter_map(|layout| balanced(name, layout));
            direct.chain(balanced(BASELINE, on_copies(input, output))).collect()
        }
    }
}
