//! What the planner must know of a scaled circuit: its tensors' sizes, and what their noise does.

use hyphen_plans::interface::Feature;

use super::apply::Source;
use super::deviations::deviations;
use super::sensitivity;
use crate::algebra::couplings;
use crate::calibrate::{Profile, Samples};
use crate::ir::{Circuit, Load, Network, NodeId, Op, Sensitivity, chebyshev};

/// The variance of rounding to single precision, as a share of the value's square, at the most.
const ROUNDING: f64 = (f32::EPSILON as f64) * (f32::EPSILON as f64) / 12.0;
/// Decryption rounds to this share of a result's unit, at the coarsest.
const STEP: f64 = 1.0 / (1 << 20) as f64;
/// One sample in this many is louder than the one that counts as loud.
const LOUDER: usize = 20;

/// Fills in the circuit's loads, sensitivities and error floor.
pub fn analyse(circuit: &mut Circuit, sources: &[Source], profile: &Profile, samples: &Samples) {
    let network = &circuit.network;
    let moments: Vec<_> = sources.iter().map(|(id, units)| profile.moments(*id, units)).collect();
    let mean_squares: Vec<f64> = moments.iter().map(|moments| loud_square(moments)).collect();
    let loads = moments.iter().zip(fillers(network));
    circuit.loads =
        loads.map(|(moments, filler)| load(moments, filler, samples.margin())).collect();

    let loudness = |sample: usize| moments.iter().map(|node| node[sample][1]).sum::<f64>();
    let mut order: Vec<_> =
        profile.kept.iter().enumerate().map(|(at, &kept)| (loudness(at), kept)).collect();
    order.sort_by(|a, b| b.0.total_cmp(&a.0));
    let order: Vec<usize> = order.into_iter().map(|(_, kept)| kept).collect();
    let scaled = |at: usize| samples.inputs()[at].iter().map(|x| x / circuit.input_unit).collect();
    let inputs: Vec<Vec<f32>> =
        sensitivity::pick(network, &order).into_iter().map(scaled).collect();

    let roundings: Vec<_> = network
        .ids()
        .map(|id| roundings(circuit, id, &mean_squares, samples.is_rounded()))
        .collect();
    let deviations = deviations(network, profile, &circuit.result_units);
    let responses = sensitivity::measure(network, &inputs, &deviations, &roundings);

    circuit.error_floor = responses.iter().map(|response| response.rounding).sum::<f64>().sqrt();
    let rounding = |id: &NodeId| responses[id.index()].rounding;
    let worst = network.ids().max_by(|a, b| rounding(a).total_cmp(&rounding(b)));
    circuit.error_floor_node = worst.expect("a network has its input");
    circuit.sensitivity = (responses.iter().zip(mean_squares))
        .map(|(response, mean_square)| Sensitivity {
            gain: response.gain,
            mean_square,
            slope_square: response.slope_square,
        })
        .collect();
}

fn loud_square(moments: &[[f64; 4]]) -> f64 {
    let mut squares: Vec<f64> = moments.iter().map(|moments| moments[1]).collect();
    squares.sort_by(|a, b| b.total_cmp(a));
    squares[squares.len() / LOUDER]
}

/// Inputs may be `margin` times wider than the samples, and the guard must allow for that.
fn load(moments: &[[f64; 4]], filler: f64, margin: f64) -> Load {
    let origin = moments.iter().map(|moments| moments[0]).sum::<f64>() / moments.len() as f64;
    let about = |o: f64| {
        let fourth =
            |[a, b, c, d]: &[f64; 4]| d + o * (-4.0 * c + o * (6.0 * b + o * (o - 4.0 * a)));
        moments.iter().map(fourth).fold(0.0, f64::max)
    };
    let about_origin = about(origin) * margin.powi(4);
    Load { about_zero: about(0.0).max(about_origin), origin, about_origin, filler }
}

/// What each node leaves in the slots that hold no element. A linear node clears them.
fn fillers(network: &Network) -> Vec<f64> {
    let mut fillers: Vec<f32> = Vec::new();
    for id in network.ids() {
        let operands: Vec<f32> =
            network.operands(id).iter().map(|at| fillers[at.index()]).collect();
        fillers.push(match &network[id].op {
            Op::Add => operands[0] + operands[1],
            Op::Product { gain } => operands[0] * operands[1] * f32::from(*gain).exp2(),
            Op::Chebyshev(series) => chebyshev(series, &operands)[0],
            _ => 0.0,
        });
    }
    fillers.into_iter().map(f64::from).collect()
}

/// For each channel, the variance of the error that no modulus removes.
fn roundings(circuit: &Circuit, id: NodeId, mean_squares: &[f64], is_rounded: bool) -> Vec<f64> {
    let (network, node) = (&circuit.network, &circuit.network[id]);
    let mut variances = vec![0.0; node.shape.channels];
    // The client holds inputs and outputs in single precision, with their offsets.
    let mut round_on_client = |features: &[Feature], unit: f32, step: f64| {
        for (channel, variance) in variances.iter_mut().enumerate() {
            let Feature { scale, offset } = Feature::of(features, channel);
            let square = (offset / scale / f64::from(unit)).powi(2) + mean_squares[id.index()];
            *variance += ROUNDING * square + step * step / 12.0;
        }
    };
    if id == network.input() && is_rounded {
        round_on_client(&network.input_features, circuit.input_unit, 0.0);
    }
    if let Some(result) = network.results.iter().position(|&result| result == id) {
        round_on_client(network.result_features(result), circuit.result_units[result], STEP);
    }
    // Calibration sums a series in single precision, so it cannot see less than this.
    if let Op::Chebyshev(series) = &node.op {
        let size: f64 = series.iter().map(|coefficient| coefficient.abs()).sum();
        variances.iter_mut().for_each(|variance| *variance += ROUNDING * size * size);
    }
    if let Op::Linear { map, bias } = &node.op {
        let operand = network.operands(id)[0];
        couplings(map, network[operand].shape, node.shape, |output, _, squares| {
            variances[output] += ROUNDING * squares * mean_squares[operand.index()];
        });
        for (channel, variance) in variances.iter_mut().enumerate() {
            let bias = bias.as_ref().map_or(0.0, |bias| bias.at([channel, 0, 0]));
            *variance += ROUNDING * f64::from(bias).powi(2);
        }
    }
    variances
}
