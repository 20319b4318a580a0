//! The outer choices that the search tries: networks, rings, placements and segments.

use std::borrow::Cow;

use hyphen_plans::tensor::SampleBits;

use crate::ir::{Network, Op};
use crate::options::{Options, Packing, ParamChoice};
use crate::packing::{InputPlacement, Wrapping, bits_for, im2col, wrappings};

/// The network as it stands, on patches of its input, or both. Patches are worth their larger
/// query only for an image that fills a ciphertext, and the paper always uses them there.
pub fn networks<'a>(network: &'a Network, options: &Options) -> Vec<Cow<'a, Network>> {
    let log_slots = ring_degrees(network, options.params).end() - 1;
    let is_large = plane_bits(network) >= log_slots;
    let unrolled = is_large.then(|| im2col(network)).flatten().map(Cow::Owned);
    let whole = unrolled.is_none() || options.packing == Packing::Auto;
    whole.then_some(Cow::Borrowed(network)).into_iter().chain(unrolled).collect()
}

fn plane_bits(network: &Network) -> u8 {
    let shape = network[network.input()].shape;
    bits_for(shape.rows) + bits_for(shape.columns)
}

/// log2 of the numbers of segments to try, the likeliest first.
pub fn segments(network: &Network, log_slots: u8, options: &Options) -> Vec<u8> {
    let (wrappings, convolutions) =
        (wrappings(network), network.ids().filter(|&id| network.is_convolution(id)));
    let (wrapping, others): (Vec<_>, Vec<_>) =
        convolutions.partition(|id| wrappings[id.index()] != Wrapping::Wrong);
    match options.segments {
        Some(count) => vec![count.log()],
        None if wrapping.len() > others.len() && overflows(network, log_slots) => vec![3, 0, 2, 4],
        None => vec![0],
    }
}

/// Whether some tensor needs more than one ciphertext.
pub fn overflows(network: &Network, log_slots: u8) -> bool {
    network.ids().any(|id| network[id].shape.sizes().map(bits_for).iter().sum::<u8>() > log_slots)
}

/// The levels on the longest path, if no node used more than one and products shared theirs.
pub fn least_depth(network: &Network) -> usize {
    let mut depths = Vec::new();
    for id in network.ids() {
        let before = network.operands(id).iter().map(|operand| depths[operand.index()]).max();
        let free = matches!(network[id].op, Op::Add | Op::Product { .. });
        depths.push(before.map_or(0, |depth| depth + usize::from(!free)));
    }
    depths.into_iter().max().unwrap_or(0)
}

/// Those to try as the largest.
pub fn ring_degrees(network: &Network, choice: ParamChoice) -> std::ops::RangeInclusive<u8> {
    match choice {
        // A tensor of dozens of ciphertexts only grows dearer in a smaller ring.
        ParamChoice::Auto => {
            (13..16).find(|log_n| !overflows(network, log_n + 3)).unwrap_or(16)..=16
        }
        ParamChoice::Paper => 16..=16,
        ParamChoice::InsecureTest => {
            let largest = network.ids().map(|id| network[id].shape.volume()).max().unwrap_or(1);
            let log_n = bits_for(largest).saturating_sub(1).clamp(10, 13);
            log_n..=log_n
        }
    }
}

pub fn placements(network: &Network, log_slots: u8, options: &Options) -> Vec<InputPlacement> {
    let plane = plane_bits(network);
    // An image that leaves no room for channels is split into phases, which its strides merge.
    let most_phases = (plane + 4).saturating_sub(log_slots).div_ceil(2).min(plane / 2);
    let fewest_phases = most_phases.saturating_sub(1);
    let phases = match options.packing {
        _ if plane + 2 <= log_slots => 0..=0,
        // More would keep the gap closed, which is no longer the paper's baseline.
        Packing::Multiplexed => fewest_phases..=fewest_phases,
        _ => fewest_phases..=most_phases,
    };
    let inner = match (&options.gap, options.packing) {
        _ if plane == 0 => 0..=0,
        (_, Packing::Multiplexed) => 0..=0,
        (Some(gaps), _) => 0..=gaps.sizes().next().map_or(0, |size| size.ilog2() as u8),
        (None, _) => 0..=1,
    };
    let segments = segments(network, log_slots, options)[0];
    let placement = |phases| {
        let (phases, samples) = ([phases; 2], SampleBits::default());
        inner.clone().map(move |inner| InputPlacement {
            log_slots,
            inner,
            phases,
            segments,
            samples,
        })
    };
    phases.flat_map(placement).collect()
}

/// Below 2^13 no security is claimed, and below 2^10 no kernel runs.
pub fn smallest_ring(choice: ParamChoice) -> u8 {
    match choice {
        ParamChoice::Auto => 13,
        ParamChoice::Paper => 16,
        ParamChoice::InsecureTest => 10,
    }
}
