//! The page for several plans.

use super::charts;
use super::markup::{escape, page, section};
use crate::report::figures::Subject;
use crate::report::layers::LayerFigures;
use crate::report::measures::{MEASURES, Measure};

pub(in crate::report) fn comparison(reports: &[&Subject]) -> String {
    let heading = |report: &&Subject| format!("<th class='name'>{}</th>", escape(&report.name));
    let table = format!(
        "<div class='wide'><table class='versus'><thead><tr><th></th>{}</tr></thead>\n\
         <tbody>{}</tbody></table></div>",
        reports.iter().map(heading).collect::<String>(),
        MEASURES.iter().map(|measure| row(measure, reports)).collect::<String>(),
    );
    let levels = stacked(reports, charts::highest_level, charts::levels);
    let rotations = stacked(reports, charts::most_rotations, charts::rotations);
    let body = [
        section("Totals", "Ratios are to the first plan.", &table),
        section("Level", &charts::level_legend(), &levels),
        section("Rotations", &charts::rotation_legend(), &rotations),
    ];
    let names: Vec<&str> = reports.iter().map(|report| report.name.as_str()).collect();
    page("Hyphen comparison", &names.join(", "), &body.concat())
}

fn row(measure: &Measure, reports: &[&Subject]) -> String {
    let value = |report: &&Subject| (measure.value)(&report.figures);
    let largest = reports.iter().map(value).fold(f64::MIN_POSITIVE, f64::max);
    let cell = |(index, report): (usize, &&Subject)| {
        let ratio = measure.ratio(&report.figures, &reports[0].figures).filter(|_| index > 0);
        format!(
            "<td><span>{}</span><em>{}</em><i class='level' style='width:{:.1}%'></i></td>",
            measure.show(&report.figures),
            ratio.map_or(String::new(), |ratio| format!("{ratio:.2}×")),
            100.0 * value(report) / largest,
        )
    };
    let cells: String = reports.iter().enumerate().map(cell).collect();
    format!("<tr><td class='word'>{}</td>{cells}</tr>\n", measure.heading)
}

/// One chart for each plan, all to the same vertical scale.
fn stacked(
    reports: &[&Subject],
    highest: fn(&[LayerFigures]) -> f64,
    draw: fn(&[LayerFigures], f64) -> String,
) -> String {
    let top = reports.iter().map(|report| highest(&report.figures.layers)).fold(0.0, f64::max);
    let chart = |report: &&Subject| {
        format!("<h3>{}</h3>{}", escape(&report.name), draw(&report.figures.layers, top))
    };
    reports.iter().map(chart).collect()
}
