//! The ways in which a tensor reaches its readers: as it is, in another ring, or bootstrapped.

use hyphen_plans::tensor::Layout;

use super::form::{Form, ScaleClass};
use crate::packing::in_ring;

#[derive(Clone, Copy, Debug)]
pub struct Delivery {
    pub input: Form,
    pub output: Form,
    /// A bootstrap runs in the largest ring, whichever the tensor is in before and after.
    pub bootstrap: bool,
    pub ciphertexts: usize,
}

/// The deliveries from each of `made` to each of `read`. `layouts` is by ring, with its degree.
pub fn deliveries(layouts: &[(u8, &[Layout])], made: &[Form], read: &[Form]) -> Vec<Delivery> {
    let layout = |form: Form| &layouts[form.ring].1[form.layout];
    let mut deliveries = Vec::new();
    for &input in made {
        let ciphertexts = layout(input).ciphertexts().len();
        let moved: Vec<_> = layouts.iter().map(|ring| in_ring(layout(input), ring.0)).collect();
        let holds_the_same = |output: &&Form| moved[output.ring].as_ref() == Some(layout(**output));
        for &output in read.iter().filter(holds_the_same) {
            if input.class == output.class {
                deliveries.push(Delivery { input, output, bootstrap: false, ciphertexts });
            }
            if input.class != ScaleClass::Squared && output.class != ScaleClass::Squared {
                deliveries.push(Delivery { input, output, bootstrap: true, ciphertexts });
            }
        }
    }
    deliveries
}
