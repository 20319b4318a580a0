//! Seeded random graphs of every supported operator, against tract.

mod elementwise;
mod endings;
pub mod extremes;
mod layers;
mod norms;
mod shapes;
mod upsampling;

use std::collections::BTreeSet;
use std::error::Error;
use std::ops::{Range, RangeInclusive};
use std::panic::{UnwindSafe, catch_unwind};

use hyphen_compiler::import::supported_operators;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::graph::{Graph, X, difference, run};
use extremes::Extreme;

/// Operators that the compiler replaces with a polynomial.
#[rustfmt::skip]
const APPROXIMATED: &[&str] = &[
    "Abs", "Asinh", "Atan", "Celu", "Clip", "Cos", "Elu", "Erf", "Exp", "Gelu", "GlobalMaxPool",
    "GroupNormalization", "HardSigmoid", "HardSwish", "InstanceNormalization",
    "LayerNormalization", "LeakyRelu", "Log", "LogSoftmax", "LpNormalization", "Max", "MaxPool",
    "Min", "Mish", "Normalizer", "PRelu", "RMSNormalization", "Reciprocal", "ReduceL1", "ReduceL2",
    "ReduceMax", "ReduceMin", "Relu", "Selu", "Sigmoid", "Sin", "Softmax", "Softplus", "Softsign",
    "Sqrt", "Swish", "Tanh",
];
/// Operators that can only end a model.
#[rustfmt::skip]
const LAST: &[&str] = &[
    "And", "ArgMax", "ArgMin", "ArrayFeatureExtractor", "Ceil", "Equal", "Floor", "GatherElements",
    "Greater", "GreaterOrEqual", "Less", "LessOrEqual", "LinearClassifier", "Mod", "Not", "Or",
    "Round", "Sign", "TopK", "Where", "Xor", "ZipMap",
];

/// The lengths of the input's spatial axes.
const SMALL_SIDES: RangeInclusive<usize> = 1..=9;
const LARGE_SIDES: RangeInclusive<usize> = 24..=64;
/// A tensor may have this many elements, or twice the input's.
const MAX_VOLUME: usize = 1000;

#[derive(Clone)]
pub struct Tensor {
    name: String,
    dims: Vec<usize>,
}

/// A random graph as it grows.
#[derive(Clone)]
pub struct Generator {
    pub graph: Graph,
    /// The input and each result so far.
    tensors: Vec<Tensor>,
    max_volume: usize,
}

impl Tensor {
    fn renamed(&self, name: String) -> Self {
        Self { name, dims: self.dims.clone() }
    }

    fn volume(&self) -> usize {
        self.dims.iter().product()
    }
}

impl Generator {
    /// A graph of a few operators. The seed picks one of them, so that a run of seeds has them all.
    pub fn generate(seed: u64, exact: bool) -> Graph {
        Self::grown(seed, exact, SMALL_SIDES).finish()
    }

    /// The same with weights, features and outputs of any size. A few have large maps.
    pub fn extreme(seed: u64) -> Extreme {
        let sides = if seed % 23 == 22 { LARGE_SIDES } else { SMALL_SIDES };
        let generator = Self::grown(seed, seed.is_multiple_of(2), sides);
        let last =
            generator.tensors.last().filter(|_| !generator.is_closed()).map(|x| x.dims.clone());
        Extreme::new(generator.finish(), last.as_deref(), seed)
    }

    fn grown(seed: u64, exact: bool, sides: RangeInclusive<usize>) -> Self {
        let allowed = |operator: &&str| !(exact && APPROXIMATED.contains(operator));
        let operators: Vec<_> = supported_operators().iter().copied().filter(allowed).collect();
        let featured = operators[seed as usize % operators.len()];
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        loop {
            let mut generator = Self::start(rng.random(), sides.clone());
            let length = generator.size(2..=6);
            let slot =
                if LAST.contains(&featured) { length - 1 } else { generator.size(0..=length - 1) };
            let complete = (0..length).all(|position| {
                (0..20).any(|_| {
                    let operator = match rng.random_range(0..10) {
                        _ if position == slot => featured,
                        0..3 => generator.pick(&["Conv", "Conv", "Add", "Mul", "AveragePool"]),
                        _ => generator.pick(&operators),
                    };
                    (position == length - 1 || !LAST.contains(&operator))
                        && generator.grow(operator)
                })
            });
            if complete {
                // Otherwise the client would run it, and no polynomial would be tried.
                let may_be_last = APPROXIMATED.contains(&featured) && !generator.is_closed();
                if may_be_last && rng.random_bool(0.7) {
                    generator.grow("MatMul");
                }
                return generator;
            }
        }
    }

    fn start(seed: u64, sides: RangeInclusive<usize>) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut dims = vec![1, rng.random_range(1..=6)];
        for _ in 0..*[0, 1, 2, 2, 2, 2].choose(&mut rng).unwrap() {
            dims.push(rng.random_range(sides.clone()));
        }
        if dims.len() == 4 && rng.random_bool(0.15) {
            dims.insert(2, rng.random_range(1..=4));
        }
        let graph = Graph { rng, opset: 24, ..Graph::new(&dims) };
        let max_volume = MAX_VOLUME.max(2 * dims.iter().product::<usize>());
        Self { graph, tensors: vec![Tensor { name: X.into(), dims }], max_volume }
    }

    /// Whether it has an operator that nothing encrypted can follow.
    fn is_closed(&self) -> bool {
        self.graph.proto.node.iter().any(|node| LAST.contains(&&*node.op_type))
    }

    fn finish(mut self) -> Graph {
        let last = self.tensors.pop().unwrap();
        self.graph.output(&last.name);
        if self.chance(0.25) {
            let other = self.size(1..=self.tensors.len() - 1);
            self.graph.output(&self.tensors[other].name);
        }
        self.graph
    }

    /// Applies an operator to the newest tensor, if it suits that tensor.
    fn grow(&mut self, operator: &str) -> bool {
        let x = self.tensors.last().unwrap().clone();
        let sizes = (self.graph.proto.node.len(), self.graph.proto.initializer.len());
        let result = match operator {
            "Conv" | "AveragePool" | "MaxPool" => self.window(operator, &x),
            "ConvTranspose" => self.transposed_convolution(&x),
            "Resize" | "Upsample" => self.resize(operator, &x),
            "DepthToSpace" | "SpaceToDepth" => self.blocks(operator, &x),
            "Gemm" | "MatMul" => self.dense(operator, &x),
            _ if operator.starts_with("Global") || operator.starts_with("Reduce") => {
                self.reduce(operator, &x)
            }
            _ if LAST.contains(&operator) => Some(self.ending(operator, &x)),
            _ if operator.ends_with("Softmax")
                || operator.contains("Normaliz") && operator != "BatchNormalization" =>
            {
                self.norm(operator, &x).map(|name| x.renamed(name))
            }
            "LinearRegressor" => Some(self.linear_model(operator, &x)),
            "Concat" | "Expand" | "Gather" | "Pad" | "Slice" | "Split" | "Tile" => {
                self.selection(operator, &x)
            }
            "Flatten" | "Reshape" | "Shape" | "Size" | "Squeeze" | "Transpose" | "Unsqueeze" => {
                self.view(operator, &x)
            }
            _ => self.elementwise(operator, &x).map(|name| x.renamed(name)),
        };
        let result = result.filter(|result| result.volume() <= self.max_volume);
        if result.is_none() {
            self.graph.proto.node.truncate(sizes.0);
            self.graph.proto.initializer.truncate(sizes.1);
        }
        result.map(|result| self.tensors.push(result)).is_some()
    }

    fn size(&mut self, range: RangeInclusive<usize>) -> usize {
        self.graph.rng.random_range(range)
    }

    fn real(&mut self, range: Range<f32>) -> f32 {
        self.graph.rng.random_range(range)
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.graph.rng.random_bool(probability)
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices.choose(&mut self.graph.rng).unwrap().clone()
    }
}

/// `HYPHEN_GRAPHS` multiplies the count, for a longer search, and `HYPHEN_SEEDS` lists others.
pub fn seeds(count: u64) -> Vec<u64> {
    if let Ok(list) = std::env::var("HYPHEN_SEEDS") {
        return list.split(',').map(|seed| seed.parse().unwrap()).collect();
    }
    (0..count * std::env::var("HYPHEN_GRAPHS").map_or(1, |times| times.parse().unwrap())).collect()
}

/// Turns a panic into a failure, so that the other seeds still run.
pub fn caught<T>(
    check: impl FnOnce() -> Result<T, Box<dyn Error>> + UnwindSafe,
) -> Result<T, String> {
    let outcome = catch_unwind(|| check().map_err(|error| error.to_string()));
    outcome.unwrap_or(Err("it panicked".into()))
}

/// Keeps a graph that failed, and says where.
pub fn keep(graph: &Graph, name: &str) -> String {
    let path = format!("{}/{name}.onnx", env!("CARGO_TARGET_TMPDIR"));
    std::fs::copy(graph.save(), &path).unwrap();
    let operators: Vec<_> = graph.proto.node.iter().map(|node| &*node.op_type).collect();
    format!("{path} ({:?} {})", graph.dims, operators.join(" "))
}

#[test]
fn imported_graphs_match_tract() {
    let (mut seen, mut failures) = (BTreeSet::new(), Vec::new());
    for seed in seeds(1000) {
        let mut graph = Generator::generate(seed, false);
        seen.extend(graph.proto.node.iter().map(|node| node.op_type.clone()));
        let input = graph.values(graph.dims.iter().product(), -2.0, 2.0);
        let failure = match (graph.import(), graph.expected(&input)) {
            (Ok(model), Ok(expected)) => {
                match difference(&run(&model.network, &input), &expected) {
                    ..1e-4 => continue,
                    error => format!("off by {error}"),
                }
            }
            (Err(error), _) => error.to_string(),
            (_, Err(error)) => format!("tract failed: {error:#}"),
        };
        failures.push(format!("{}: {failure}", keep(&graph, &format!("import-{seed}"))));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(supported_operators().iter().all(|&operator| seen.contains(operator)));
}
