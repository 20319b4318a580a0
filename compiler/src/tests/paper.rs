//! The HyPHEN paper's table of rotations for one convolution.

use hyphen_plans::counts::Counts;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::*;

const SLIDES: usize = 3 * 3 - 1;

fn log(n: usize) -> usize {
    n.ilog2() as usize
}

/// Slide, RaS, RaS_g, IR and IR_g of the two convolutions in a block at 32 / `stride` pixels.
fn block_counts(
    packing: Packing,
    gap: Option<&str>,
    channels: usize,
    stride: usize,
) -> [[usize; 5]; 2] {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let shape = Shape::new(16, 32, 32);
    let mut sketch = Sketch::random(rng, shape);
    let to = Shape::new(channels, 32 / stride, 32 / stride);
    sketch.convolve(rng, sketch.last(), to, 1, [Window { stride, ..Window::POINT }; 2]);
    // Of three blocks, the middle one must start and end in the format that is bootstrapped.
    for _ in 0..3 {
        sketch.block(rng);
    }
    let gap = gap.map(|gap| gap.parse().unwrap());
    let plan = sketch.checked_plan(&Options {
        packing,
        gap,
        params: ParamChoice::Paper,
        ..Options::default()
    });
    let layers = Counts::by_layer(&plan.program, plan.layers.len());
    let sliding: Vec<_> = layers.iter().filter(|layer| layer.slide > 0).collect();
    let middle = &sliding[sliding.len() - 4..];
    [middle[0], middle[1]].map(|c| [c.slide, c.ras, c.ras_gap, c.ir, c.ir_gap])
}

#[test]
fn caconv_and_raconv_match_the_papers_table() {
    let outer = 16;
    for (gap, m, d, stride) in [("1,2", 1, 2, 1), ("1,2:2,4", 2, 4, 2), ("1,2:4,8", 4, 8, 4)] {
        let n = m * outer / d;
        let caconv = [SLIDES, n * log(outer), n * log(m), 0, n * log(m)];
        let raconv = |slides| [slides, 0, log(d), 0, log(d)];
        let counts = |packing| block_counts(packing, Some(gap), m * outer, stride);
        assert_eq!(counts(Packing::Hyphen), [caconv, raconv(SLIDES)], "{gap}");
        assert_eq!(counts(Packing::HyphenNaive), [caconv, raconv(n * SLIDES)], "{gap}");
    }
}

#[test]
fn multiplexed_convolution_matches_the_papers_table() {
    for (m, outer, d, stride) in [(1, 16, 2, 1), (4, 8, 4, 2), (16, 4, 8, 4)] {
        let n = m * outer / d;
        let expected = [SLIDES, n * log(outer), n * log(m), m * outer - 1 + log(d), 0];
        assert_eq!(block_counts(Packing::Multiplexed, None, m * outer, stride), [expected; 2]);
    }
}
