//! Windows along one axis: one after another, and side by side.

use hyphen_plans::weights::Window;

/// A window, and a factor for each of its outputs. With no factors, all are 1.
pub type Weighted<'a> = (Window, &'a [f32]);

/// One window after another, as one.
pub struct Joined {
    pub window: Window,
    /// A factor for each output.
    pub gains: Vec<f32>,
    /// How far one tap of the outer window, and one of the inner, move the joined tap.
    pub steps: [usize; 2],
}

/// The window that reads a whole axis at once.
pub fn covering(size: usize) -> Window {
    Window { size, ..Window::POINT }
}

/// `outer` after `inner`, on an axis of these lengths, if one window can say that.
pub fn join(
    (outer, outer_gains): Weighted,
    (inner, inner_gains): Weighted,
    [inputs, middles, outputs]: [usize; 3],
) -> Option<Joined> {
    let (outer_step, inner_step) = (tap_distance(outer) * inner.stride, tap_distance(inner));
    let dilation = gcd(outer_step, inner_step).max(1);
    let steps = [outer_step / dilation, inner_step / dilation];
    let window = Window {
        size: (outer.size - 1) * steps[0] + (inner.size - 1) * steps[1] + 1,
        stride: outer.stride * inner.stride,
        dilation,
        padding: outer.padding * inner.stride as isize + inner.padding,
    };
    // A tap in the outer padding needs a gain of zero, unless it reads only padding of the input.
    let needed_gain = |output: usize, tap: usize| match outer.input(output, tap, middles) {
        Some(middle) => Some(*inner_gains.get(middle).unwrap_or(&1.0)),
        None => (0..inner.size)
            .find_map(|at| window.input(output, tap * steps[0] + at * steps[1], inputs))
            .map(|_| 0.0),
    };
    // The joined window has one gain for each output, so all outer taps must agree on it.
    let gain = |output: usize| {
        let mut needs = (0..outer.size).filter_map(|tap| needed_gain(output, tap));
        let gain = needs.next().unwrap_or(1.0);
        needs.all(|other| other == gain).then(|| gain * outer_gains.get(output).unwrap_or(&1.0))
    };
    Some(Joined { window, gains: (0..outputs).map(gain).collect::<Option<_>>()?, steps })
}

/// The smallest window that has the taps of both.
pub fn union(a: Window, b: Window) -> Option<Window> {
    let last = |window: Window| ((window.size - 1) * window.dilation) as isize - window.padding;
    let dilation = gcd(gcd(tap_distance(a), tap_distance(b)), a.padding.abs_diff(b.padding)).max(1);
    let padding = a.padding.max(b.padding);
    let size = (last(a).max(last(b)) + padding) as usize / dilation + 1;
    (a.stride == b.stride).then_some(Window { size, stride: a.stride, dilation, padding })
}

/// The tap of `union` that is this tap of `window`.
pub fn place(window: Window, tap: usize, union: Window) -> usize {
    (tap * window.dilation + union.padding.abs_diff(window.padding)) / union.dilation
}

/// How far apart a window's taps are. Zero for a lone tap, which fits any spacing.
fn tap_distance(window: Window) -> usize {
    if window.size > 1 { window.dilation } else { 0 }
}

/// The greatest common divisor, which for zero and `n` is `n`.
pub fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}
