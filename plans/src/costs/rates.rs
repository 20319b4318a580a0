//! Fits the seconds for a unit of each of an operation's two kinds of work.

/// How strongly the two rates are drawn together, against the timings' relative errors.
const STIFFNESS: f64 = 0.01;
/// Neither rate falls below this share of their common one, so time always grows with work.
const FLOOR: f64 = 0.1;

/// The rates in one ring, from the timings in the nearest that has any. A small ring fits in the
/// cache, but its tasks are short, so its rates are its own.
pub(super) fn near(speeds: &[(u8, [f64; 2])], log_n: u8) -> [f64; 2] {
    let nearest = speeds.iter().map(|(ring, _)| ring.abs_diff(log_n)).min();
    let speeds = speeds.iter().filter(|(ring, _)| Some(ring.abs_diff(log_n)) == nearest);
    fit(&speeds.map(|&(_, speed)| speed).collect::<Vec<_>>())
}

/// Each entry of `speeds` is one timing's work divided by its seconds. The result minimises the
/// relative errors, and keeps the rates equal where the timings cannot tell them apart.
fn fit(speeds: &[[f64; 2]]) -> [f64; 2] {
    let count = speeds.len() as f64;
    let common = (-speeds.iter().map(|[a, b]| (a + b).ln()).sum::<f64>() / count).exp();
    // The normal equations for a relative change in each rate.
    let (mut aa, mut ab, mut bb) = (STIFFNESS, 0.0, STIFFNESS);
    let (mut along_a, mut along_b) = (0.0, 0.0);
    for [a, b] in speeds.iter().map(|speed| speed.map(|units| units * common)) {
        (aa, ab, bb) = (aa + a * a, ab + a * b, bb + b * b);
        (along_a, along_b) = (along_a + a * (1.0 - a - b), along_b + b * (1.0 - a - b));
    }
    let changes = [along_a * bb - along_b * ab, along_b * aa - along_a * ab];
    changes.map(|change| common * (1.0 + change / (aa * bb - ab * ab)).max(FLOOR))
}
