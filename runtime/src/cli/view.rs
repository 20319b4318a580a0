//! One prediction as text: the best classes, and the first values of any other output.

use hyphen_inputs::printable;
use hyphen_plans::interface::Interface;
use hyphen_plans::tail::Output;

use crate::{Number, Prediction};

/// Classes or values to show for each output.
const SHOWN: usize = 5;

pub struct View<'a> {
    interface: &'a Interface,
    prediction: &'a Prediction,
    main: usize,
}

impl<'a> View<'a> {
    pub fn new(interface: &'a Interface, prediction: &'a Prediction) -> Self {
        Self { interface, prediction, main: Output::main(&interface.outputs) }
    }

    pub fn label(&self) -> Option<&'a str> {
        self.prediction.label(self.interface)
    }

    pub fn line(&self) -> String {
        let ranking = self.ranking();
        let best = ranking.iter().take(3).map(|(name, score)| format!("{name} {score:.3}"));
        best.chain(self.listings(!ranking.is_empty())).collect::<Vec<_>>().join(", ")
    }

    /// Each row starts on a new line.
    pub fn table(&self) -> String {
        let ranking = self.ranking();
        let width = ranking.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0).min(60);
        let best = ranking.iter().map(|(name, score)| format!("{name:width$} {score:9.3}"));
        let rows = best.chain(self.listings(!ranking.is_empty()));
        rows.flat_map(|row| ["\n  ".to_owned(), row]).collect()
    }

    /// The best classes with their scores, or nothing if the main output is not a list of scores.
    fn ranking(&self) -> Vec<(String, f32)> {
        let output = &self.interface.outputs[self.main];
        let scores = &self.prediction.outputs[self.main];
        let long_axes = output.dims().iter().filter(|&&dim| dim > 1).count();
        if !output.is_scores() || long_axes > 1 || scores.len() < 2 {
            return Vec::new();
        }
        let mut classes: Vec<usize> = (0..scores.len()).collect();
        classes.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
        let name = |class: usize| match self.label() {
            Some(_) => printable(&self.interface.labels[class]).into_owned(),
            None => format!("class {class}"),
        };
        classes.into_iter().take(SHOWN).map(|class| (name(class), scores[class])).collect()
    }

    /// The name and first values of each output, but for the main one if it was `ranked`.
    fn listings(&self, ranked: bool) -> impl Iterator<Item = String> {
        let outputs = self.interface.outputs.iter().zip(&self.prediction.outputs).enumerate();
        let unranked = outputs.filter(move |&(index, _)| !ranked || index != self.main);
        unranked.map(|(index, (output, values))| {
            let is_classes = output.is_classes();
            let show = |&x: &f32| {
                if is_classes && x.fract() == 0.0 {
                    format!("{x:.0}")
                } else {
                    Number(x).to_string()
                }
            };
            let first: Vec<_> = values.iter().take(SHOWN).map(show).collect();
            let after = match self.label().filter(|_| index == self.main) {
                _ if values.len() > SHOWN => format!(" ... ({} values)", values.len()),
                Some(label) => format!(" ({})", printable(label)),
                None => String::new(),
            };
            format!("{} = {}{after}", printable(&output.name), first.join(" "))
        })
    }
}
