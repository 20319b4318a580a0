use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::*;

#[test]
fn a_series_matches_its_cosine_form_in_the_fewest_levels() {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    for degree in (0..=17).chain([31, 32, 63, 100, 127, 255usize]) {
        for only_even in [false, true] {
            let coefficient = |k: usize| match only_even && k % 2 == 1 && k != degree {
                true => 0.0,
                false => rng.random_range(0.1..0.5) / (1 + k * k) as f64,
            };
            let series: Vec<f64> = (0..=degree).map(coefficient).collect();
            let value = |x: f32, _| {
                let terms = series
                    .iter()
                    .zip(0..)
                    .map(|(c, k)| c * (f64::from(k) * f64::from(x).acos()).cos());
                terms.sum::<f64>() as f32
            };
            let mut sketch = Sketch::random(rng, Shape::new(100, 1, 1));
            sketch.map(Op::Chebyshev(series.clone()), &[sketch.last()], value);
            let plan = sketch.checked_plan(&small_ring(Packing::Auto));
            let levels = ((degree + 1) as f64).log2().ceil().max(1.0);
            assert_eq!(f64::from(plan.interface.input.level), levels, "degree {degree}");
        }
    }
}

#[test]
fn a_line_plus_an_even_function_of_degree_63_takes_eleven_relinearisations() {
    let relinearisations = |has_term: fn(usize) -> bool| {
        let coefficients: Vec<_> =
            (0..64).map(|k| f64::from(has_term(k)) / (1 + k * k) as f64).collect();
        let series = crate::schedule::Series::new(&coefficients);
        series.sums.iter().filter(|sum| !sum.products.is_empty()).count()
    };
    assert!(relinearisations(|k| k == 1 || k % 2 == 0) <= 11);
    assert!(relinearisations(|_| true) <= 15);
}
