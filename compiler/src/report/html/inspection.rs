//! The page for one plan.

use hyphen_plans::Layer;
use hyphen_plans::tensor::Layout;

use super::markup::{escape, legend, page, section};
use super::{charts, layouts};
use crate::report::figures::{Figures, Subject};
use crate::report::table::{HEADINGS, WORD_COLUMNS, layer_row, total_row};
use crate::report::units::{bytes, counted, seconds};

/// A layout, and the first layer that reads or writes it.
struct Use<'a> {
    layout: &'a Layout,
    layer: usize,
}

pub(in crate::report) fn inspection(report: &Subject) -> String {
    let Subject { name, plan, figures } = report;
    let layers = &figures.layers;
    let uses = uses(&plan.layers);
    let body = [
        cards(figures),
        section(
            "Level",
            &charts::level_legend(),
            &charts::levels(layers, charts::highest_level(layers)),
        ),
        section(
            "Rotations",
            &charts::rotation_legend(),
            &charts::rotations(layers, charts::most_rotations(layers)),
        ),
        section(
            "Predicted time",
            &legend([("level", "layer"), ("boot", "layer and its bootstraps")]),
            &charts::times(layers),
        ),
        figures.predicted.error.map_or_else(String::new, |_| {
            section("Predicted error", "Each layer's share of its square.", &charts::errors(layers))
        }),
        section("Slot layouts", &layouts::legend(), &gallery(&uses)),
        section("Layers", "Each layout links to its picture.", &table(report, &uses)),
        section("Totals and notes", "", &facts(figures)),
    ];
    page("Hyphen plan", name, &body.concat())
}

fn cards(figures: &Figures) -> String {
    let Figures { params, totals, predicted, .. } = figures;
    let card = |value: String, meaning: &str| format!("<div><b>{value}</b>{meaning}</div>");
    let cards = [
        card(seconds(predicted.seconds), "predicted for each input"),
        card(totals.work.rotations.to_string(), "rotations"),
        card(totals.work.bootstraps.to_string(), "bootstraps"),
        card(bytes(totals.key_bytes), "evaluation keys"),
        card(bytes(predicted.peak_bytes), "predicted peak memory"),
        card(params.security(), &format!("security, N = 2<sup>{}</sup>", params.log_n)),
    ];
    let alarm = match params.security_bits {
        0 => "<p class='warning'>This plan's parameters are for tests. They protect nothing.</p>",
        _ => "",
    };
    let warnings = figures.notes.iter().filter(|note| note.starts_with("warning: "));
    let warnings: String =
        warnings.map(|note| format!("<p class='warning'>{}</p>", escape(note))).collect();
    format!("{alarm}{warnings}<div class='cards'>{}</div>\n", cards.concat())
}

/// The distinct layouts, in the order in which the network meets them.
fn uses(layers: &[Layer]) -> Vec<Use<'_>> {
    let mut uses: Vec<Use> = Vec::new();
    for (index, layer) in layers.iter().enumerate() {
        for layout in [&layer.input, &layer.output] {
            if uses.iter().all(|known| known.layout != layout) {
                uses.push(Use { layout, layer: index });
            }
        }
    }
    uses
}

fn gallery(uses: &[Use]) -> String {
    let figure = |(index, Use { layout, layer }): (usize, &Use)| {
        let ciphertexts = counted(layout.ciphertexts().len(), "ciphertext");
        format!(
            "<figure id='layout{index}'><figcaption><b>{}</b> in {ciphertexts}, from \
             <a href='#layer{layer}'>layer {layer}</a></figcaption>{}{}</figure>\n",
            layout.shape,
            layouts::strip(layout),
            layouts::corner(layout),
        )
    };
    format!(
        "<div class='gallery'>{}</div><p>A strip shows what each bit of the ciphertext index and \
         then of the slot index selects, highest first. A grid shows a corner of the first \
         ciphertext: a cell is a slot with its channel, a block is a pixel, and copies are pale.</p>",
        uses.iter().enumerate().map(figure).collect::<String>()
    )
}

fn table(report: &Subject, uses: &[Use]) -> String {
    let cells = |tag: &str, row: &[String]| {
        let cell = |(column, text): (usize, &String)| {
            let class = match column {
                0 => " class='name'",
                1..WORD_COLUMNS => " class='word'",
                _ => "",
            };
            format!("<{tag}{class}>{}</{tag}>", escape(text))
        };
        row.iter().enumerate().map(cell).collect::<String>()
    };
    let picture = |layout: &Layout| {
        let index = uses.iter().position(|known| known.layout == layout).unwrap_or(0);
        format!("<a href='#layout{index}'>{}</a>", layouts::strip(layout))
    };
    let mut rows = String::new();
    for (index, (layer, figures)) in
        report.plan.layers.iter().zip(&report.figures.layers).enumerate()
    {
        let class = if figures.work.bootstraps > 0 { " class='bootstrapped'" } else { "" };
        let output =
            if layer.output == layer.input { String::new() } else { picture(&layer.output) };
        rows += &format!(
            "<tr id='layer{index}'{class}><td>{index}</td>{}<td>{}{output}</td></tr>\n",
            cells("td", &layer_row(figures)),
            picture(&layer.input),
        );
    }
    format!(
        "<div class='wide'><table><thead><tr><th></th>{}<th>layout in, out</th></tr></thead>\n\
         <tbody>{rows}</tbody><tfoot><tr><th></th>{}<th></th></tr></tfoot></table></div>",
        cells("th", &HEADINGS.map(String::from)),
        cells("th", &total_row(&report.figures)),
    )
}

fn facts(figures: &Figures) -> String {
    let notes = figures.notes.iter().map(|note| ("note", note.clone()));
    let entry =
        |(heading, text): (&str, String)| format!("<dt>{heading}</dt><dd>{}</dd>", escape(&text));
    format!("<dl>{}</dl>", figures.facts().into_iter().chain(notes).map(entry).collect::<String>())
}
