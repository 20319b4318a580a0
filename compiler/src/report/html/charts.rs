//! Charts along the network. They share one horizontal scale, with a band for each layer.

use super::markup::{escape, legend};
use crate::report::layers::{LayerFigures, Work};
use crate::report::units::{counted, percent, seconds};

const WIDTH: f64 = 1120.0;
const LEFT: f64 = 52.0;
const TOP: f64 = 16.0;
const BOTTOM: f64 = 20.0;

/// The kinds of rotation, from the bottom of a bar up: colour class and name.
const KINDS: [(&str, &str); 6] = [
    ("slide", "slide"),
    ("ras", "RaS"),
    ("ras-gap", "RaS in the gap"),
    ("ir", "IR"),
    ("ir-gap", "IR in the gap"),
    ("other", "other"),
];

fn by_kind(work: Work) -> [usize; KINDS.len()] {
    let Work { slide, ras, ras_gap, ir, ir_gap, other, .. } = work;
    [slide, ras - ras_gap, ras_gap, ir - ir_gap, ir_gap, other]
}

pub(super) fn rotation_legend() -> String {
    legend(KINDS)
}

pub(super) fn level_legend() -> String {
    legend([
        ("level", "level at the start of a layer"),
        ("boot", "bootstrap"),
        ("other", "change of ring"),
    ])
}

pub(super) fn highest_level(layers: &[LayerFigures]) -> f64 {
    let levels = layers.iter().flat_map(|layer| layer.bootstrap_level.max(Some(layer.level)));
    levels.max().unwrap_or(0).into()
}

pub(super) fn most_rotations(layers: &[LayerFigures]) -> f64 {
    layers.iter().map(|layer| layer.work.rotations).max().unwrap_or(0) as f64
}

/// A staircase of levels, with a post wherever a bootstrap raises them or the ring changes.
pub(super) fn levels(layers: &[LayerFigures], highest: f64) -> String {
    let mut chart = Chart::new(layers, 124.0, highest.max(1.0), 1.0, |level| level.to_string());
    let mut steps = String::new();
    let mut posts = String::new();
    let floor = chart.y(0.0);
    // The rings' labels take turns in two rows, since neighbouring layers may each have one.
    let mut rows = [TOP - 4.0, TOP + 8.0];
    for (index, layer) in layers.iter().enumerate() {
        let (left, right, y) = (chart.x(index), chart.x(index + 1), chart.y(layer.level.into()));
        steps += &format!("{left:.1},{y:.1} {right:.1},{y:.1} ");
        if let Some(log_n) = layer.ring_changes.last() {
            let (x, y) = (right + 3.0, rows[0]);
            rows.reverse();
            posts += &format!(
                "<path class='ring' d='M{right:.1} {floor:.1}V{TOP}'/><text x='{x:.1}' y='{y:.1}'>2^{log_n}</text>"
            );
        }
        let Some(level) = layer.bootstrap_level else { continue };
        let top = chart.y(level.into());
        posts += &format!(
            "<path class='post' d='M{right:.1} {floor:.1}V{top:.1}'/>\
             <circle class='boot' cx='{right:.1}' cy='{top:.1}' r='4'/>"
        );
        if layer.work.bootstraps > 1 {
            let (count, y) = (layer.work.bootstraps, top - 7.0);
            posts += &format!("<text class='middle' x='{right:.1}' y='{y:.1}'>×{count}</text>");
        }
    }
    let end = chart.x(layers.len());
    chart.marks += &format!(
        "<polygon class='level area' points='{LEFT},{floor:.1} {steps}{end:.1},{floor:.1}'/>\
         <polyline class='steps' points='{steps}'/>{posts}"
    );
    chart.finish("Level along the network")
}

pub(super) fn rotations(layers: &[LayerFigures], most: f64) -> String {
    let mut chart = Chart::new(layers, 132.0, most.max(1.0), 1.0, |count| count.to_string());
    for (index, layer) in layers.iter().enumerate() {
        let mut below = 0;
        for ((class, _), count) in KINDS.into_iter().zip(by_kind(layer.work)) {
            chart.bar(index, class, below as f64, (below + count) as f64);
            below += count;
        }
    }
    chart.finish("Rotations by layer and kind")
}

pub(super) fn times(layers: &[LayerFigures]) -> String {
    let longest = layers.iter().map(|layer| layer.seconds).fold(1e-3, f64::max);
    let mut chart = Chart::new(layers, 104.0, longest, 1e-4, seconds);
    for (index, layer) in layers.iter().enumerate() {
        let class = if layer.work.bootstraps > 0 { "boot" } else { "level" };
        chart.bar(index, class, 0.0, layer.seconds);
    }
    chart.finish("Predicted time by layer")
}

pub(super) fn errors(layers: &[LayerFigures]) -> String {
    let largest = layers.iter().map(|layer| layer.error_share).fold(0.01, f64::max);
    let mut chart = Chart::new(layers, 104.0, largest, 0.01, percent);
    for (index, layer) in layers.iter().enumerate() {
        chart.bar(index, "level", 0.0, layer.error_share);
    }
    chart.finish("Share of the predicted error by layer")
}

struct Chart<'a> {
    layers: &'a [LayerFigures<'a>],
    height: f64,
    highest: f64,
    marks: String,
}

impl<'a> Chart<'a> {
    /// Draws both axes. Grid lines are at least `finest` apart.
    fn new(
        layers: &'a [LayerFigures<'a>],
        height: f64,
        highest: f64,
        finest: f64,
        label: fn(f64) -> String,
    ) -> Self {
        let mut chart = Self { layers, height, highest, marks: String::new() };
        let step = round_step(highest / 4.0).max(finest);
        for value in (0..=4).map(|i| f64::from(i) * step).filter(|&value| value <= highest) {
            let (x, y, label) = (LEFT - 8.0, chart.y(value), label(value));
            chart.marks += &format!(
                "<path class='grid' d='M{LEFT} {y:.1}H{WIDTH}'/>\
                 <text class='end' x='{x}' y='{y:.1}' dy='4'>{label}</text>"
            );
        }
        let step = round_step(layers.len() as f64 / 16.0).max(1.0) as usize;
        for index in (0..layers.len()).step_by(step) {
            let (x, y) = (chart.x(index).midpoint(chart.x(index + 1)), height - 5.0);
            chart.marks += &format!("<text class='middle' x='{x:.1}' y='{y}'>{index}</text>");
        }
        chart
    }

    fn x(&self, index: usize) -> f64 {
        LEFT + (WIDTH - LEFT - 6.0) * index as f64 / self.layers.len().max(1) as f64
    }

    fn y(&self, value: f64) -> f64 {
        TOP + (self.height - TOP - BOTTOM) * (1.0 - value / self.highest)
    }

    fn bar(&mut self, index: usize, class: &str, from: f64, to: f64) {
        if to > from {
            let band = self.x(1) - self.x(0);
            let (x, width) = (self.x(index) + 0.1 * band, 0.8 * band);
            let (y, height) = (self.y(to), self.y(from) - self.y(to));
            self.marks += &format!(
                "<rect class='{class}' x='{x:.1}' y='{y:.1}' width='{width:.1}' height='{height:.1}'/>"
            );
        }
    }

    /// Lays a band over each layer, which names it under the pointer.
    fn finish(mut self, title: &str) -> String {
        let (band, height) = (self.x(1) - self.x(0), self.height);
        for (index, layer) in self.layers.iter().enumerate() {
            let (x, name, level) = (self.x(index), escape(layer.name), layer.level);
            let (algorithm, time) = (escape(layer.algorithm), seconds(layer.seconds));
            let rotations = counted(layer.work.rotations, "rotation");
            let bootstraps = counted(layer.work.bootstraps, "bootstrap");
            self.marks += &format!(
                "\n<rect class='band' x='{x:.1}' width='{band:.1}' height='{height}'><title>\
                 {index}: {name}\n{algorithm}, level {level}, {rotations}, {bootstraps}, {time}\
                 </title></rect>"
            );
        }
        format!(
            "<svg class='chart' viewBox='0 0 {WIDTH} {height}' role='img' aria-label='{title}'>{}</svg>\n",
            self.marks
        )
    }
}

/// The least of 1, 2 or 5 times a power of ten that is at least `rough`.
fn round_step(rough: f64) -> f64 {
    let power = 10f64.powf(rough.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|n| n * power)
        .find(|&step| step >= rough)
        .unwrap_or(10.0 * power)
}
