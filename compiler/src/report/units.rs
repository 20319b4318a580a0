//! Quantities, as people read them.

pub(super) fn seconds(seconds: f64) -> String {
    match seconds {
        0.0 => "0".into(),
        ..1e-4 => format!("{:.1} µs", seconds * 1e6),
        ..0.01 => format!("{:.1} ms", seconds * 1e3),
        ..1.0 => format!("{:.0} ms", seconds * 1e3),
        ..10.0 => format!("{seconds:.2} s"),
        _ => format!("{seconds:.1} s"),
    }
}

pub(super) fn bytes(bytes: u64) -> String {
    let scaled = |shift: u32| bytes as f64 / f64::from(1 << shift);
    match bytes.checked_ilog2().unwrap_or(0) {
        ..10 => format!("{bytes} B"),
        10..20 => format!("{:.0} KiB", scaled(10)),
        20..30 => format!("{:.1} MiB", scaled(20)),
        30.. => format!("{:.2} GiB", scaled(30)),
    }
}

pub(super) fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

/// `1 key`, `2 keys`.
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Zeros would bury the counts that matter in a long table.
pub(super) fn or_blank(count: usize) -> String {
    if count == 0 { String::new() } else { count.to_string() }
}

/// Keeps the end of a long name, which is the part that tells nodes apart.
pub(super) fn shortened(name: &str, width: usize) -> String {
    match name.chars().count() {
        length if length <= width => name.to_owned(),
        length => ['…'].into_iter().chain(name.chars().skip(length + 1 - width)).collect(),
    }
}

/// A count that a group's inputs share, to three decimals at most.
pub(super) fn fraction(count: f64) -> String {
    ((count * 1e3).round() / 1e3).to_string()
}
