//! Random linear maps, against their matrices entry by entry.

use hyphen_plans::tensor::{Broadcast, Shape};
use hyphen_plans::weights::{Convolution, LinearMap, Sparse, Window};
use rand::Rng;
use rand::seq::IndexedRandom;

use super::harness::{Builder, distance};
use crate::approximate::decompose;
use crate::ir::{Network, NodeId, Op, apply_linear, apply_transpose};
use crate::rewrite::simplify;

impl Builder {
    fn window(&mut self) -> Window {
        let rng = &mut self.rng;
        if rng.random_bool(0.4) {
            return Window::POINT;
        }
        Window {
            size: rng.random_range(1..=3),
            stride: rng.random_range(0..=2),
            dilation: rng.random_range(1..=2),
            padding: rng.random_range(-1..=2_i32) as isize,
        }
    }

    fn shape(&mut self, like: Shape) -> Shape {
        let channels = *[like.channels, 1, 2, 4, 6].choose(&mut self.rng).unwrap();
        let mut side = |same| *[same, same, 1, 3, 6].choose(&mut self.rng).unwrap();
        Shape::new(channels, side(like.rows), side(like.columns))
    }

    fn any_linear(&mut self, x: NodeId, to: Shape) -> NodeId {
        let from = self.network[x].shape;
        let map = if self.rng.random_bool(0.15) {
            let entry = |_| (self.rng.random_range(0..from.volume() as u32), self.rng.random());
            let entries = (0..to.volume()).map(entry).collect();
            LinearMap::Sparse(Sparse { starts: (0..=to.volume() as u32).collect(), entries })
        } else {
            let divides =
                |&n: &usize| from.channels.is_multiple_of(n) && to.channels.is_multiple_of(n);
            let divisors: Vec<_> = (1..=6).filter(divides).collect();
            let groups = *divisors.choose(&mut self.rng).unwrap();
            let mut conv = Convolution::new(Vec::new(), groups, self.window(), self.window());
            conv.pooled = self.rng.random_bool(0.2);
            conv.weights =
                self.values(to.channels * from.channels / groups * conv.kernel_len(), 1.0);
            if self.rng.random_bool(0.2) {
                conv.row_gains = self.values(to.rows, 1.0);
                conv.column_gains = self.values(to.columns, 1.0);
            }
            LinearMap::Convolution(conv)
        };
        let [channels, rows, columns] = to.sizes().map(|n| if self.rng.random() { n } else { 1 });
        let shape = Shape::new(channels, rows, columns);
        let bias = Broadcast { shape, values: self.values(shape.volume(), 1.0) };
        let bias = self.rng.random_bool(0.7).then_some(bias);
        self.push(to, Op::Linear { map, bias }, &[x])
    }
}

/// Takes each linear node one matrix entry at a time.
fn naive(network: &Network, input: &[f32]) -> Vec<f32> {
    let results = network.evaluate_with(input, |id, operands| {
        let Op::Linear { map, bias } = &network[id].op else { return network.apply(id, operands) };
        let (from, to) = (network.operand_shape(id), network[id].shape);
        let element = |output: [usize; 3]| {
            let terms = operands[0].iter().enumerate();
            terms.map(|(at, x)| x * map.weight(from, to, from.element(at), output)).sum::<f32>()
                + bias.as_ref().map_or(0.0, |bias| bias.at(output))
        };
        (0..to.volume()).map(|at| element(to.element(at))).collect()
    });
    results.concat()
}

#[test]
fn folding_keeps_the_values_of_random_linear_graphs() {
    let mut shortened = 0;
    for seed in 0..1500 {
        let (mut builder, mut x) = Builder::new(Shape::new(4, 5, 6), seed);
        let mut earlier = vec![x];
        for _ in 0..4 {
            let shape = builder.shape(builder.network[x].shape);
            x = match builder.rng.random_range(0..4) {
                0 => builder.polynomial(x, &[0.5, -1.5]),
                1 => {
                    let other = *earlier.choose(&mut builder.rng).unwrap();
                    let terms = [builder.any_linear(x, shape), builder.any_linear(other, shape)];
                    builder.elementwise(Op::Add, &terms)
                }
                _ => builder.any_linear(x, shape),
            };
            earlier.push(x);
        }
        builder.network.results = vec![x];
        let input = builder.inputs(1).remove(0);
        let (original, folded) = (&builder.network, simplify(builder.network.clone()));
        let expected = naive(original, &input);
        assert!(
            distance(&original.evaluate(&input)[0], &expected) < 2e-4,
            "evaluator, seed {seed}"
        );
        assert!(distance(&naive(&folded, &input), &expected) < 2e-4, "seed {seed}: {original:?}");
        assert!(folded.depth() <= original.depth(), "seed {seed}");
        shortened += usize::from(folded.depth() < original.depth());
    }
    assert!(shortened > 1000, "only {shortened} graphs lost a level");
}

#[test]
fn the_transpose_moves_a_map_across_an_inner_product() {
    for seed in 0..500 {
        let from = Shape::new(4, 5, 6);
        let (mut builder, x) = Builder::new(from, seed);
        let to = builder.shape(from);
        let id = builder.any_linear(x, to);
        let [input, gradient] = [from, to].map(|shape| builder.values(shape.volume(), 1.0));
        let Op::Linear { map, .. } = &builder.network[id].op else { unreachable!() };
        let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
        let forward = dot(&apply_linear(map, None, from, to, &input), &gradient);
        let backward = dot(&input, &apply_transpose(map, from, to, &gradient));
        assert!((forward - backward).abs() < 1e-3, "seed {seed}: {forward} {backward}");
    }
}

#[test]
fn a_convolution_in_several_tiles_matches_its_matrix() {
    let (mut builder, x) = Builder::new(Shape::new(8, 40, 20), 0);
    builder.network.results = vec![builder.conv(x, 2, 5)];
    let input = builder.inputs(1).remove(0);
    assert!(
        distance(&builder.network.evaluate(&input)[0], &naive(&builder.network, &input)) < 1e-5
    );
}

#[test]
fn max_pool_is_exact_in_absolute_values_and_padding_never_wins() {
    for seed in 0..400 {
        let (mut builder, x) = Builder::new(Shape::new(2, 15, 16), seed);
        let [(rows, height), (columns, width)] = [15, 16].map(|length| {
            let rng = &mut builder.rng;
            let (size, stride) = (rng.random_range(1..=7), rng.random_range(1..=3));
            let (dilation, padding) = (rng.random_range(1..=2), rng.random_range(0..size));
            let outputs = (length + 2 * padding - (size - 1) * dilation - 1) / stride + 1;
            (Window { size, stride, dilation, padding: padding as isize }, outputs)
        });
        let negative = builder.polynomial(x, &[-3.0, 1.0]);
        let pool =
            builder.push(Shape::new(2, height, width), Op::MaxPool([rows, columns]), &[negative]);
        builder.network.results = vec![pool];
        let input = builder.inputs(1).remove(0);
        let lowered = simplify(decompose(builder.network.clone()));
        assert!(lowered.ids().all(|id| !matches!(lowered[id].op, Op::MaxPool(_))));
        let error = distance(&lowered.evaluate(&input)[0], &builder.network.evaluate(&input)[0]);
        assert!(error < 1e-5, "{rows:?} {columns:?}: {error}");
    }
}
