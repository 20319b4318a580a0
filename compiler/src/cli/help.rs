//! The text at the end of each `--help`.

use crate::import::supported_operators;

const WIDTH: usize = 80;

const COMPILE: &str = "\
Examples:
  hyphenc model.onnx -o plan.bin
  hyphenc model.onnx -o plan.bin --calibrate photos/ --mean 0.5 --std 0.25
  hyphenc model.onnx -o paper.bin --params paper --packing hyphen --gap 1,2:2,4:4,8
  hyphenc inspect plan.bin --html plan.html
  hyphen-run plan.bin cat.png";

pub const INSPECT: &str = "\
Examples:
  hyphenc inspect plan.bin
  hyphenc inspect plan.bin --html plan.html
  hyphenc inspect plan.bin --dot | dot -Tsvg > plan.svg";

pub const COMPARE: &str = "\
Example:
  hyphenc compare baseline.bin paper.bin plan.bin";

pub const CLIENT: &str = "\
Example:
  hyphenc client plan.bin -o client.bin";

pub const COMPLETIONS: &str = "\
Examples:
  source <(hyphenc completions bash)
  hyphenc completions fish > ~/.config/fish/completions/hyphenc.fish";

pub fn examples_and_operators() -> String {
    let mut text = format!("{COMPILE}\n\nSupported operators:");
    let mut column = WIDTH;
    for operator in supported_operators() {
        if column + 1 + operator.len() > WIDTH {
            text += "\n ";
            column = 1;
        }
        text += &format!(" {operator}");
        column += 1 + operator.len();
    }
    text
}
