//! Convolution, its transpose, and pooling. A volume's depth is folded into its rows.

use hyphen_plans::tensor::Broadcast;
use hyphen_plans::weights::{Convolution, LinearMap};

use super::elementwise::extreme;
use super::sweep::{Sweep, sweeps, transposed_sweeps};
use crate::import::builder::Builder;
use crate::import::builder::reduce::pooled;
use crate::import::call::{self, Call};
use crate::import::limits;
use crate::import::outcome::{Outcome, require};
use crate::import::values::{Encrypted, Placement, Value, index};
use crate::ir::{NodeId, Op};

/// The most comparisons along one axis of a 3D MaxPool.
const MAX_VOLUME_WINDOW: usize = 64;

/// The sweeps down the rows and along the columns, unless there are three.
fn planar(sweeps: &[Sweep]) -> Option<[Sweep; 2]> {
    match *sweeps {
        [columns] => Some([Sweep::FLAT, columns]),
        [rows, columns] => Some([rows, columns]),
        _ => None,
    }
}

/// The operand with its channels first, and the placement of the result.
fn prepare(
    builder: &mut Builder,
    x: &Encrypted,
    channels: usize,
    sweeps: &[Sweep],
) -> Outcome<(NodeId, Placement)> {
    let mut dims = vec![x.dims()[0], channels];
    dims.extend(sweeps.iter().map(|sweep| sweep.outputs));
    limits::encrypted_volume(&dims)?;
    let operand = builder.arrange_for_window(x, &Placement::channels_first(x.dims()))?;
    Ok((operand, Placement::channels_first(&dims)))
}

pub fn convolution(builder: &mut Builder, call: &Call, is_transposed: bool) -> Outcome<Value> {
    let (weights, x) = (call.constant(1, "weights")?, call.encrypted(0)?);
    let kernel = weights.dims.get(2..).unwrap_or_default();
    let sweeps = if is_transposed { transposed_sweeps } else { sweeps }(call, x.dims(), kernel)?;
    let groups = usize::try_from(call.int("group", 1)).unwrap_or(0);
    let sides = [weights.dims[0], groups.saturating_mul(weights.dims[1])];
    let [channels, inputs] = if is_transposed { [sides[1], sides[0]] } else { sides };
    require!(
        inputs == x.dims()[1] && channels > 0 && weights.dims[0].is_multiple_of(groups),
        "its weights {:?} in {groups} groups do not fit its input {:?}",
        weights.dims,
        x.dims()
    );
    let bias = call.optional(2, "bias")?;
    require!(bias.is_none_or(|b| b.values.len() == channels), "its bias does not fit its weights");

    // Several images in one tensor are further groups of channels.
    let images = x.dims()[0];
    limits::constant_volume(&[images, weights.values.len()])?;
    let each = |values: &[f64]| values.iter().map(|&v| v as f32).collect::<Vec<_>>().repeat(images);
    let bias = bias.map(|bias| Broadcast::per_channel(each(&bias.values)));
    if let Some([rows, columns]) = planar(&sweeps).filter(|_| !is_transposed) {
        let (operand, placement) = prepare(builder, x, channels, &sweeps)?;
        let map =
            Convolution::new(each(&weights.values), groups * images, rows.window, columns.window);
        let node = builder.linear(operand, placement.shape, LinearMap::Convolution(map), bias)?;
        return Ok(Encrypted::new(node, placement).into());
    }

    let table = |sweep: &Sweep| {
        let table = sweep.table(false, &[])?;
        Ok(if is_transposed { table.transposed(sweep.inputs) } else { table })
    };
    let tables = sweeps.iter().map(table).collect::<Outcome<Vec<_>>>()?;
    let weights = if is_transposed {
        let dims = [groups, inputs / groups, channels / groups, kernel.iter().product()];
        let (dims, table) = index::transpose(&dims, &[0, 2, 1, 3]);
        each(&weights.gather(dims, &table).values)
    } else {
        each(&weights.values)
    };
    Ok(builder.convolve_by_tables(x, &tables, (weights, groups * images), channels, bias)?.into())
}

pub fn pool(builder: &mut Builder, call: &Call, is_max: bool) -> Outcome<Value> {
    let x = call.encrypted(0)?;
    let kernel = call.ints("kernel_shape").ok_or("it has no kernel_shape")?;
    let all = sweeps(call, x.dims(), &call::sizes(kernel, "kernel_shape")?)?;
    let (operand, placement) = prepare(builder, x, x.dims()[1], &all)?;
    let with_padding = call.flag("count_include_pad") && !is_max;
    let blind = all.iter().any(|sweep| sweep.taps(with_padding).any(|taps| taps == 0));
    require!(!blind, "pads is so large that a window holds nothing else");
    let Some(sweeps) = planar(&all) else {
        let x = Encrypted::new(operand, Placement::channels_first(x.dims()));
        if is_max {
            return (2..)
                .zip(&all)
                .try_fold(x.into(), |x, (axis, sweep)| largest(builder, &x, axis, sweep));
        }
        let mut tables = vec![None, None];
        for sweep in &all {
            let gains: Vec<_> = sweep.taps(with_padding).map(|taps| 1.0 / taps as f32).collect();
            tables.push(Some(sweep.table(true, &gains)?));
        }
        return Ok(builder.resample(&x, &tables)?.into());
    };

    let windows = sweeps.map(|sweep| sweep.window);
    let node = if is_max {
        builder.push(Op::MaxPool(windows), placement.shape, &[operand])
    } else {
        let [row_gains, column_gains] = sweeps.map(|sweep| {
            let gains = sweep.taps(with_padding).map(|taps| sweep.window.size as f32 / taps as f32);
            Some(gains.collect::<Vec<_>>()).filter(|gains| gains.iter().any(|&gain| gain != 1.0))
        });
        let weight = 1.0 / (windows[0].size * windows[1].size) as f32;
        let map = Convolution {
            row_gains: row_gains.unwrap_or_default(),
            column_gains: column_gains.unwrap_or_default(),
            ..pooled(vec![weight; placement.shape.channels], placement.shape.channels, windows)
        };
        builder.linear(operand, placement.shape, LinearMap::Convolution(map), None)?
    };
    Ok(Encrypted::new(node, placement).into())
}

/// The largest value in each window along one axis, by rounds of comparisons. A tap that falls
/// on padding repeats the nearest that does not, which changes no maximum.
fn largest(builder: &mut Builder, x: &Value, axis: usize, sweep: &Sweep) -> Outcome<Value> {
    let Value::Encrypted(x) = x else {
        unreachable!("the largest of encrypted values is encrypted")
    };
    let size = sweep.window.size;
    require!(size <= MAX_VOLUME_WINDOW, "a 3D kernel is above the limit of {MAX_VOLUME_WINDOW}");
    let table = sweep.table(false, &[])?;
    let mut round = Vec::new();
    for tap in 0..size as u32 {
        let nearest = table.links.iter().flat_map(|x| x.iter().min_by_key(|x| x.tap.abs_diff(tap)));
        let mut picks = index::whole(x.dims());
        picks[axis] = nearest.map(|link| link.input).collect();
        round.push(Value::from(builder.select(x, &picks)?));
    }
    while round.len() > 1 {
        let winners = round.chunks(2).map(|pair| match pair {
            [a, b] => extreme(builder, a, b, true),
            _ => Ok(pair[0].clone()),
        });
        round = winners.collect::<Outcome<_>>()?;
    }
    Ok(round.remove(0))
}
