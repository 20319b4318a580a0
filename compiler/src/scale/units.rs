//! Decides what one unit of each channel of each tensor stands for.
//!
//! A linear node can change any channel's unit for nothing, and a series all of its channels'
//! at once. A sum shares its operands' units, and a product's follow from its operands'.

use petgraph::unionfind::UnionFind;

use crate::algebra::reach;
use crate::calibrate::{Profile, floored};
use crate::ir::{Network, NodeId, Op};

/// The powers of two that a product can gain for nothing.
const GAINS: (f64, f64) = (-14.0, 12.0);
/// A series or a product shares a sum's unit only if the sum is at most this many times larger.
const MAX_WASTE: f64 = 16.0;
/// With that waste and the margin, this stays within [`GAINS`].
const MAX_SHARED_EXCESS: f64 = 256.0;
/// Where terms cancel, the unit is at least their size over this, or noise would fill the range.
const MAX_CANCELLATION: f64 = 2048.0;
/// A square's room is a power of two but for rounding, which must not cost it a bit.
const ROUNDING_BITS: f64 = 0.01;

/// A tensor's slots hold its true values divided by these.
pub struct Units {
    /// For each node, each channel's unit.
    pub channels: Vec<Vec<f64>>,
    /// For each product, its gain. Zero for other nodes.
    pub gains: Vec<i8>,
}

/// How freely a set of tensors that share their units may choose them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Constraint {
    PerChannel,
    /// One number: the client must not learn more, and a series has no more to give.
    Uniform,
    /// A series reads it, and its approximation has already put it into -1..1.
    One,
}

/// Chooses units under which each tensor's peak on the samples is `1 / margin` at most.
pub fn choose(network: &Network, profile: &Profile, margin: f64) -> Units {
    let peaks: Vec<_> = network.ids().map(|id| floored(&profile.peaks(id))).collect();
    let class = classes(network, &peaks);
    let constraints = constraints(network, &class);

    let mut channels: Vec<_> = peaks.iter().map(|peaks| vec![0.0; peaks.len()]).collect();
    let mut wanted: Vec<Vec<f64>> = Vec::new();
    for id in network.ids() {
        let mut units: Vec<f64> = peaks[id.index()].iter().map(|peak| peak * margin).collect();
        raise(&mut units, term_sizes(network, id, &wanted).iter().map(|x| x / MAX_CANCELLATION));
        if largest(&units) < f64::from(f32::MIN_POSITIVE) {
            units.fill(1.0);
        }
        raise(&mut channels[class[id.index()]], floored(&units).into_iter());
        wanted.push(units);
    }
    for (units, constraint) in channels.iter_mut().zip(constraints) {
        // The client stores a uniform unit in single precision.
        let uniform = f64::from(largest(units) as f32);
        match constraint {
            Constraint::PerChannel => {}
            Constraint::Uniform => units.fill(uniform),
            Constraint::One => units.fill(1.0),
        }
    }

    let mut gains = vec![0; network.node_count()];
    for id in network.ids().filter(|&id| matches!(network[id].op, Op::Product { .. })) {
        let [a, b] = [0, 1].map(|side| &channels[class[network.operands(id)[side].index()]]);
        let units: Vec<f64> = a.iter().zip(b).map(|(a, b)| a * b).collect();
        let members = network.ids().filter(|other| class[other.index()] == class[id.index()]);
        let fill = members.flat_map(|member| profile.peaks(member).into_iter().zip(&units));
        let room = 1.0 / (margin * fill.map(|(peak, unit)| peak / unit).fold(0.0, f64::max));
        let gain = if room.is_finite() { (room.log2() + ROUNDING_BITS).floor() } else { 0.0 };
        let gain = gain.clamp(GAINS.0, GAINS.1);
        channels[class[id.index()]] = units.iter().map(|unit| unit / gain.exp2()).collect();
        gains[id.index()] = gain as i8;
    }
    Units { channels: class.iter().map(|&class| channels[class].clone()).collect(), gains }
}

/// For each channel of a node, the size of what it adds or multiplies, given its operands' sizes.
fn term_sizes(network: &Network, id: NodeId, sizes: &[Vec<f64>]) -> Vec<f64> {
    let (operands, shape) = (network.operands(id), network[id].shape);
    let size = |side: usize| &sizes[operands[side].index()];
    match &network[id].op {
        Op::Linear { map, .. } => reach(map, network.operand_shape(id), shape, size(0)),
        Op::Add => size(0).iter().zip(size(1)).map(|(a, b)| a.max(*b)).collect(),
        Op::Product { .. } => size(0).iter().zip(size(1)).map(|(a, b)| a * b).collect(),
        Op::Chebyshev(series) => vec![series.iter().map(|c| c.abs()).sum(); shape.channels],
        _ => Vec::new(),
    }
}

/// For each node, the representative of those that share its units.
/// An operand outside its sum's class needs a linear node between them.
fn classes(network: &Network, peaks: &[Vec<f64>]) -> Vec<usize> {
    let mut classes = UnionFind::new(network.node_count());
    let depths = network.depths();
    for id in network.ids() {
        let operands = network.operands(id);
        let deepest = operands.iter().map(|operand| depths[operand.index()]).max().unwrap_or(0);
        let joins = |&operand: &NodeId| {
            let (sum, part) = (&peaks[id.index()], &peaks[operand.index()]);
            match network[operand].op {
                Op::Linear { .. } | Op::Add => true,
                _ if depths[operand.index()] < deepest => false,
                Op::Chebyshev(_) => largest(sum) <= MAX_WASTE * largest(part),
                Op::Product { .. } => {
                    // The product's gain makes room for an excess that all channels share.
                    let excesses = || sum.iter().zip(part).map(|(sum, part)| sum / part);
                    let shared = excesses().fold(MAX_SHARED_EXCESS, f64::min).max(1.0);
                    follows_its_product(network, id)
                        && excesses().all(|excess| excess <= MAX_WASTE * shared)
                }
                _ => false,
            }
        };
        if matches!(network[id].op, Op::Add) {
            for operand in operands.into_iter().filter(joins) {
                classes.union(id.index(), operand.index());
            }
        }
    }
    classes.into_labeling()
}

/// Whether a sum of a product and a linear node can take the product's units, as nothing else
/// has a say in them.
fn follows_its_product(network: &Network, sum: NodeId) -> bool {
    let operands = network.operands(sum);
    let has_a_say = |reader: &NodeId| matches!(network[*reader].op, Op::Add | Op::Chebyshev(_));
    operands.iter().any(|&operand| matches!(network[operand].op, Op::Linear { .. }))
        && operands.iter().all(|&operand| network.readers(operand) == [sum])
        && !network.readers(sum).iter().any(has_a_say)
}

/// The constraint on each class, at its representative.
fn constraints(network: &Network, class: &[usize]) -> Vec<Constraint> {
    let mut constraints = vec![Constraint::PerChannel; network.node_count()];
    for id in network.ids().rev() {
        let is_shared = matches!(network[id].op, Op::Input | Op::Chebyshev(_));
        let own = &mut constraints[class[id.index()]];
        if is_shared || network.results.contains(&id) {
            *own = Constraint::Uniform.max(*own);
        }
        let passed = match network[id].op {
            Op::Chebyshev(_) => Constraint::One,
            Op::Product { .. } => Constraint::Uniform.min(*own),
            _ => Constraint::PerChannel,
        };
        for operand in network.operands(id) {
            let constraint = &mut constraints[class[operand.index()]];
            *constraint = passed.max(*constraint);
        }
    }
    constraints
}

fn raise(units: &mut [f64], floors: impl Iterator<Item = f64>) {
    units.iter_mut().zip(floors).for_each(|(unit, floor)| *unit = unit.max(floor));
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}
