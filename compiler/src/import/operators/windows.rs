//! Convolution and pooling.

use hyphen_plans::tensor::Broadcast;
use hyphen_plans::weights::{Convolution, LinearMap, Window};

use crate::import::builder::Builder;
use crate::import::call::{self, Call};
use crate::import::limits::{self, MAX_ENCRYPTED};
use crate::import::outcome::{Outcome, require};
use crate::import::values::{Encrypted, Placement, Value};
use crate::ir::{NodeId, Op};

/// A window's path along one axis.
#[derive(Clone, Copy)]
struct Sweep {
    window: Window,
    inputs: usize,
    outputs: usize,
    /// The padding after the last input.
    trailing: usize,
}

impl Sweep {
    /// The single row of a 1D signal.
    const FLAT: Self = Self { window: Window::POINT, inputs: 1, outputs: 1, trailing: 0 };

    /// For each output, how many taps fall on the input, or on the input and its padding.
    fn taps(&self, with_padding: bool) -> impl Iterator<Item = usize> {
        let Window { size, stride, dilation, padding } = self.window;
        let (start, end) = (padding as usize, padding as usize + self.inputs);
        let (start, end) = if with_padding { (0, end + self.trailing) } else { (start, end) };
        (0..self.outputs).map(move |output| {
            let before = |edge: usize| edge.saturating_sub(output * stride).div_ceil(dilation);
            before(end).min(size) - before(start).min(size)
        })
    }
}

/// The sweeps down the rows and along the columns.
fn sweeps(call: &Call, dims: &[usize], kernel: &[usize]) -> Outcome<[Sweep; 2]> {
    let count = dims.len().saturating_sub(2);
    require!(matches!(count, 1 | 2), "only 1D and 2D are supported, and its input is {dims:?}");
    require!(kernel.len() == count, "its kernel {kernel:?} does not fit its input {dims:?}");
    let list = |name: &str, length: usize, least: usize| {
        let Some(raw) = call.ints(name) else { return Ok(vec![least; length]) };
        let sizes = call::sizes(raw, name)?;
        let sane = sizes.iter().all(|size| (least..=MAX_ENCRYPTED).contains(size));
        require!(sizes.len() == length && sane, "{name} is {raw:?}");
        Ok(sizes)
    };
    let (strides, dilations) = (list("strides", count, 1)?, list("dilations", count, 1)?);
    let pads = list("pads", 2 * count, 0)?;
    let mode = call.text("auto_pad").unwrap_or_default();

    let mut sweeps = [Sweep::FLAT; 2];
    for (axis, sweep) in sweeps[2 - count..].iter_mut().enumerate() {
        let (inputs, size) = (dims[2 + axis], kernel[axis]);
        let (stride, dilation) = (strides[axis], dilations[axis]);
        require!((1..=MAX_ENCRYPTED).contains(&size), "its kernel is {kernel:?}");
        let reach = (size - 1) * dilation + 1;
        let same = ((inputs.div_ceil(stride) - 1) * stride + reach).saturating_sub(inputs);
        let (leading, trailing) = match &*mode {
            "" | "NOTSET" => (pads[axis], pads[count + axis]),
            "VALID" => (0, 0),
            "SAME_UPPER" => (same / 2, same.div_ceil(2)),
            "SAME_LOWER" => (same.div_ceil(2), same / 2),
            _ => return Err(format!("auto_pad is {mode:?}")),
        };
        let ceil = call.flag("ceil_mode");
        let room = leading + inputs + trailing + if ceil { stride - 1 } else { 0 };
        require!(room >= reach, "its kernel {kernel:?} is larger than its input {dims:?}");
        let mut outputs = (room - reach) / stride + 1;
        // Rounding up never adds a window that starts beyond the input.
        if ceil && (outputs - 1) * stride >= leading + inputs {
            outputs -= 1;
        }
        let window = Window { size, stride, dilation, padding: leading as isize };
        *sweep = Sweep { window, inputs, outputs, trailing };
    }
    Ok(sweeps)
}

/// The operand with its channels first, and the placement of the result.
fn prepare(
    builder: &mut Builder,
    x: &Encrypted,
    channels: usize,
    sweeps: &[Sweep; 2],
) -> Outcome<(NodeId, Placement)> {
    let mut dims = vec![x.dims()[0], channels];
    dims.extend(sweeps[4 - x.dims().len()..].iter().map(|sweep| sweep.outputs));
    limits::encrypted_volume(&dims)?;
    let operand = builder.arrange_for_window(x, &Placement::channels_first(x.dims()))?;
    Ok((operand, Placement::channels_first(&dims)))
}

pub fn convolution(builder: &mut Builder, call: &Call) -> Outcome<Value> {
    let (weights, x) = (call.constant(1, "weights")?, call.encrypted(0)?);
    let kernel = weights.dims.get(2..).unwrap_or_default();
    let [rows, columns] = sweeps(call, x.dims(), kernel)?;
    let stated =
        call.ints("kernel_shape").map(|raw| call::sizes(raw, "kernel_shape")).transpose()?;
    require!(
        stated.is_none_or(|stated| stated == kernel),
        "kernel_shape is not that of its weights"
    );
    let (channels, groups) = (weights.dims[0], usize::try_from(call.int("group", 1)).unwrap_or(0));
    require!(
        groups.saturating_mul(weights.dims[1]) == x.dims()[1] && channels.is_multiple_of(groups),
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
    let (operand, placement) = prepare(builder, x, channels, &[rows, columns])?;
    let map = Convolution::new(each(&weights.values), groups * images, rows.window, columns.window);
    let bias = bias.map(|bias| Broadcast::per_channel(each(&bias.values)));
    let node = builder.linear(operand, placement.shape, LinearMap::Convolution(map), bias)?;
    Ok(Encrypted::new(node, placement).into())
}

pub fn pool(builder: &mut Builder, call: &Call, is_max: bool) -> Outcome<Value> {
    let x = call.encrypted(0)?;
    let kernel = call.ints("kernel_shape").ok_or("it has no kernel_shape")?;
    let sweeps = sweeps(call, x.dims(), &call::sizes(kernel, "kernel_shape")?)?;
    let (operand, placement) = prepare(builder, x, x.dims()[1], &sweeps)?;
    let with_padding = call.flag("count_include_pad");
    let blind = sweeps.iter().any(|sweep| sweep.taps(with_padding).any(|taps| taps == 0));
    require!(!blind, "pads is so large that a window holds nothing else");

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

/// A convolution whose taps share one weight.
pub fn pooled(weights: Vec<f32>, groups: usize, [rows, columns]: [Window; 2]) -> Convolution {
    Convolution { pooled: true, ..Convolution::new(weights, groups, rows, columns) }
}

/// The window that reads a whole axis at once.
pub fn covering(size: usize) -> Window {
    Window { size, ..Window::POINT }
}
