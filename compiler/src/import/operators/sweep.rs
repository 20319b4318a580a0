//! The path of a window along each spatial axis, from a node's attributes.

use hyphen_plans::weights::{AxisTable, Window};

use crate::algebra::window_table;
use crate::import::call::{self, Call};
use crate::import::limits::{self, MAX_ENCRYPTED};
use crate::import::outcome::{Outcome, require};

/// A window's path along one axis.
#[derive(Clone, Copy)]
pub struct Sweep {
    pub window: Window,
    pub inputs: usize,
    pub outputs: usize,
    /// The padding after the last input.
    trailing: usize,
}

impl Sweep {
    /// The single row of a 1D signal.
    pub const FLAT: Self = Self { window: Window::POINT, inputs: 1, outputs: 1, trailing: 0 };

    fn new(
        window: Window,
        (leading, trailing): (usize, usize),
        inputs: usize,
        outputs: usize,
    ) -> Self {
        Self { window: Window { padding: leading as isize, ..window }, inputs, outputs, trailing }
    }

    /// For each output, how many taps fall on the input, or on the input and its padding.
    pub fn taps(&self, with_padding: bool) -> impl Iterator<Item = usize> {
        let Window { size, stride, dilation, padding } = self.window;
        let (start, end) = (padding as usize, padding as usize + self.inputs);
        let (start, end) = if with_padding { (0, end + self.trailing) } else { (start, end) };
        (0..self.outputs).map(move |output| {
            let before = |edge: usize| edge.saturating_sub(output * stride).div_ceil(dilation);
            before(end).min(size) - before(start).min(size)
        })
    }

    /// The inputs that each output reads. With `pooled`, all taps share one weight.
    pub fn table(&self, pooled: bool, gains: &[f32]) -> Outcome<AxisTable> {
        limits::encrypted_volume(&[self.outputs, self.window.size])?;
        Ok(window_table(self.window, pooled, gains, [self.inputs, self.outputs]))
    }
}

/// The attributes that convolutions and poolings share.
struct Geometry {
    /// With the leading padding that `pads` states.
    windows: Vec<Window>,
    trailing: Vec<usize>,
    auto_pad: String,
}

impl Geometry {
    fn of(call: &Call, dims: &[usize], kernel: &[usize]) -> Outcome<Self> {
        let count = dims.len().saturating_sub(2);
        require!(matches!(count, 1..=3), "only 1D to 3D are supported, and its input is {dims:?}");
        require!(kernel.len() == count, "its kernel {kernel:?} does not fit its input {dims:?}");
        require!(
            kernel.iter().all(|size| (1..=MAX_ENCRYPTED).contains(size)),
            "its kernel is {kernel:?}"
        );
        let stated = call.ints("kernel_shape").map(|raw| call::sizes(raw, "kernel_shape"));
        let agrees = stated.transpose()?.is_none_or(|stated| stated == kernel);
        require!(agrees, "kernel_shape is not that of its weights");
        let (strides, dilations) =
            (list(call, "strides", count, 1)?, list(call, "dilations", count, 1)?);
        let mut pads = list(call, "pads", 2 * count, 0)?;
        let auto_pad = call.text("auto_pad").unwrap_or_default();
        match &*auto_pad {
            "" | "NOTSET" => {}
            "VALID" | "SAME_UPPER" | "SAME_LOWER" => pads.fill(0),
            _ => return Err(format!("auto_pad is {auto_pad:?}")),
        }
        let window = |axis: usize| Window {
            size: kernel[axis],
            stride: strides[axis],
            dilation: dilations[axis],
            padding: pads[axis] as isize,
        };
        Ok(Self {
            windows: (0..count).map(window).collect(),
            trailing: pads.split_off(count),
            auto_pad,
        })
    }

    fn keeps_size(&self) -> bool {
        self.auto_pad.starts_with("SAME")
    }

    /// The leading and trailing parts of a padding that the node leaves to be worked out.
    fn halves(&self, total: usize) -> (usize, usize) {
        let leading = if self.auto_pad == "SAME_UPPER" { total / 2 } else { total.div_ceil(2) };
        (leading, total - leading)
    }
}

fn list(call: &Call, name: &str, length: usize, least: usize) -> Outcome<Vec<usize>> {
    let Some(raw) = call.ints(name) else { return Ok(vec![least; length]) };
    let sizes = call::sizes(raw, name)?;
    let sane = sizes.iter().all(|size| (least..=MAX_ENCRYPTED).contains(size));
    require!(sizes.len() == length && sane, "{name} is {raw:?}");
    Ok(sizes)
}

/// The length that so many steps of a window cover.
fn span(window: Window, steps: usize) -> usize {
    (steps - 1) * window.stride + (window.size - 1) * window.dilation + 1
}

/// The sweep along each spatial axis of a convolution or a pooling.
pub fn sweeps(call: &Call, dims: &[usize], kernel: &[usize]) -> Outcome<Vec<Sweep>> {
    let (geometry, ceil) = (Geometry::of(call, dims, kernel)?, call.flag("ceil_mode"));
    let sweep = |(axis, &window): (usize, &Window)| {
        let (inputs, stride, reach) = (dims[2 + axis], window.stride, span(window, 1));
        let (leading, trailing) = match geometry.keeps_size() {
            true => geometry.halves(span(window, inputs.div_ceil(stride)).saturating_sub(inputs)),
            false => (window.padding as usize, geometry.trailing[axis]),
        };
        let room = leading + inputs + trailing + if ceil { stride - 1 } else { 0 };
        require!(room >= reach, "its kernel {kernel:?} is larger than its input {dims:?}");
        let mut outputs = (room - reach) / stride + 1;
        // Rounding up never adds a window that starts beyond the input.
        if ceil && (outputs - 1) * stride >= leading + inputs {
            outputs -= 1;
        }
        Ok(Sweep::new(window, (leading, trailing), inputs, outputs))
    };
    geometry.windows.iter().enumerate().map(sweep).collect()
}

/// For a ConvTranspose, the sweeps of the convolution that it is the transpose of.
pub fn transposed_sweeps(call: &Call, dims: &[usize], kernel: &[usize]) -> Outcome<Vec<Sweep>> {
    let (geometry, count) = (Geometry::of(call, dims, kernel)?, kernel.len());
    let extra = list(call, "output_padding", count, 0)?;
    // Some exporters put the batch and the channels first.
    let stated = call.ints("output_shape").map(|raw| {
        list(call, "output_shape", if raw.len() == dims.len() { dims.len() } else { count }, 1)
    });
    let stated = stated.transpose()?;
    let sweep = |(axis, &window): (usize, &Window)| {
        let outputs = dims[2 + axis];
        let full = span(window, outputs) + extra[axis];
        let wanted = stated.as_ref().map(|sizes| sizes[sizes.len() - count + axis]);
        let wanted = wanted.or(geometry.keeps_size().then(|| (outputs * window.stride).min(full)));
        let (leading, trailing) = match wanted {
            Some(size) => geometry.halves(full.saturating_sub(size)),
            None => (window.padding as usize, geometry.trailing[axis]),
        };
        let inputs = wanted.unwrap_or(full.saturating_sub(leading + trailing));
        limits::encrypted_volume(&[inputs])?;
        Ok(Sweep::new(window, (leading, trailing), inputs, outputs))
    };
    geometry.windows.iter().enumerate().map(sweep).collect()
}
