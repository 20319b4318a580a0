//! An output as a PNG: a picture, or a mask whose pixels are classes.

use hyphen_plans::function::Function;
use hyphen_plans::interface::Interface;
use hyphen_plans::tail::{Output, Step};
use png::{ColorType, Encoder, EncodingError};

use crate::Prediction;

const MOST_CLASSES: usize = 256;

/// How the first output that has rows and columns is drawn.
pub struct Picture {
    output: usize,
    channels: usize,
    rows: usize,
    columns: usize,
    channels_last: bool,
    pixels: Pixels,
}

enum Pixels {
    /// For each channel, the values of black and of white.
    Levels(Vec<[f32; 2]>),
    /// The values are the classes.
    Classes,
    /// The channels are the classes' scores.
    Scores,
}

impl Picture {
    pub fn of(interface: &Interface) -> Result<Self, String> {
        let mut outputs = interface.outputs.iter().enumerate();
        outputs.find_map(|(index, output)| Self::of_output(interface, index, output)).ok_or(
            format!(
                "no output of this model is a picture or a mask of up to {MOST_CLASSES} classes\n\
             help: give --output a .npy or .csv file"
            ),
        )
    }

    fn of_output(interface: &Interface, index: usize, output: &Output) -> Option<Self> {
        let dims: Vec<_> = output.dims().into_iter().filter(|&dim| dim > 1).collect();
        let input = interface.input_dims();
        let is_last = |a: usize, c: usize| match input {
            // A model keeps its input's order, if that shows one.
            [1, 1 | 3 | 4, _, (5..)] => false,
            [1, (5..), _, 1 | 3 | 4] => true,
            _ => c < a,
        };
        let (channels, rows, columns, channels_last) = match dims[..] {
            [rows, columns] => (1, rows, columns, false),
            [a, b, c] if is_last(a, c) => (c, a, b, true),
            [a, b, c] => (a, b, c, false),
            _ => return None,
        };
        let is_softmax = |step: &Step| matches!(step, Step::Softmax(_) | Step::LogSoftmax(_));
        let is_scores = !matches!(channels, 1 | 3)
            || channels > 1
                && (output.steps.iter().any(is_softmax) || channels == interface.labels.len());
        let pixels = match (output.is_classes(), is_scores) {
            (true, _) => (channels == 1).then_some(Pixels::Classes)?,
            (_, true) => (channels <= MOST_CLASSES).then_some(Pixels::Scores)?,
            _ => Pixels::Levels(
                (0..channels).map(|at| levels(interface, output, at, channels)).collect(),
            ),
        };
        Some(Self { output: index, channels, rows, columns, channels_last, pixels })
    }

    pub fn png(&self, prediction: &Prediction) -> Result<Vec<u8>, EncodingError> {
        let (values, plane) = (&prediction.outputs[self.output], self.rows * self.columns);
        let value = |pixel: usize, channel: usize| match self.channels_last {
            true => values[pixel * self.channels + channel],
            false => values[channel * plane + pixel],
        };
        let mut bytes = Vec::new();
        for pixel in 0..plane {
            match &self.pixels {
                Pixels::Levels(levels) => {
                    bytes.extend(levels.iter().zip(0..).map(|([black, white], at)| {
                        (255.0 * (value(pixel, at) - black) / (white - black)).round() as u8
                    }))
                }
                Pixels::Classes => bytes.push(value(pixel, 0) as u8),
                Pixels::Scores => {
                    let classes = (0..self.channels).rev();
                    let best = classes.max_by(|&a, &b| value(pixel, a).total_cmp(&value(pixel, b)));
                    bytes.push(best.unwrap_or(0) as u8);
                }
            }
        }
        let mut file = Vec::new();
        let mut encoder = Encoder::new(&mut file, self.columns as u32, self.rows as u32);
        match (&self.pixels, self.channels) {
            (Pixels::Levels(_), 1) => encoder.set_color(ColorType::Grayscale),
            (Pixels::Levels(_), _) => encoder.set_color(ColorType::Rgb),
            _ => {
                encoder.set_color(ColorType::Indexed);
                encoder.set_palette((0..=u8::MAX).flat_map(colour).collect::<Vec<_>>());
            }
        }
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&bytes)?;
        writer.finish()?;
        Ok(file)
    }
}

/// The range of the model's last function, or else that of the pixels that it takes.
fn levels(interface: &Interface, output: &Output, channel: usize, channels: usize) -> [f32; 2] {
    match output.steps.last() {
        Some(Step::Sigmoid) => [0.0, 1.0],
        Some(Step::Map(Function::Tanh)) => [-1.0, 1.0],
        Some(&Step::Map(Function::Clip { min, max })) if (max - min).is_normal() => [min, max],
        _ => {
            let stated = |list: &Option<Vec<f32>>| {
                let list = list.as_ref().filter(|list| [1, channels].contains(&list.len()))?;
                Some(list[channel % list.len()])
            };
            let (mean, std) = (stated(&interface.input.mean), stated(&interface.input.std));
            let std = std.unwrap_or(if interface.input.integers { 1.0 / 255.0 } else { 1.0 });
            [0.0, 1.0].map(|level| (level - mean.unwrap_or(0.0)) / std)
        }
    }
}

/// PASCAL VOC's palette, which deals a class's bits to the three colours from their top bits down.
fn colour(class: u8) -> [u8; 3] {
    [0, 1, 2]
        .map(|first| (first..8).step_by(3).map(|bit| (class >> bit & 1) << (7 - bit / 3)).sum())
}
