//! Has the client lay out the first convolution's patches, so that the server needs no slides.

use hyphen_plans::tensor::Shape;
use hyphen_plans::weights::{LinearMap, Window};

use crate::ir::{Network, Op, Patches};

/// The same network on patches, if a plain convolution is all that reads the input.
pub fn im2col(network: &Network) -> Option<Network> {
    let (input, mut unrolled) = (network.input(), network.clone());
    let [first] = network.readers(input)[..] else { return None };
    let Op::Linear { map: LinearMap::Convolution(map), .. } = &mut unrolled[first].op else {
        return None;
    };
    let taps = map.kernel_len();
    if taps == 1 || !network.is_convolution(first) || network.results.contains(&input) {
        return None;
    }
    // A kernel's weights are already in the order of the patches' channels.
    let windows = [&mut map.rows, &mut map.columns].map(|w| std::mem::replace(w, Window::POINT));
    let image = network[input].shape;
    unrolled[input].shape = Shape { channels: image.channels * taps, ..network[first].shape };
    unrolled.patches = Some(Patches { image, windows });
    Some(unrolled)
}
