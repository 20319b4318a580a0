//! A model's inputs, where it has several. They share one encrypted tensor.

use hyphen_inputs::Reader;
use serde::{Deserialize, Serialize};

use crate::tensor::View;

/// One of several inputs. A sample holds them end to end, each in row-major order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Part {
    /// Its name in the model.
    pub name: String,
    /// Where its view starts in the flat shared tensor.
    pub offset: usize,
    /// How it reads that tensor from there.
    pub view: View,
    /// Whether the model declares integers.
    pub integers: bool,
}

impl Part {
    /// The flat index of each value of a sample: by the parts, or by `whole` if there are none.
    pub fn indices<'a>(parts: &'a [Self], whole: &'a View) -> impl Iterator<Item = usize> + 'a {
        let views = parts.iter().map(|part| (part.offset, &part.view));
        let views = views.chain(parts.is_empty().then_some((0, whole)));
        views.flat_map(|(offset, view)| view.indices().map(move |index| offset + index))
    }

    /// The reader of such samples. `integers` is what a model of one input declares.
    pub fn reader(parts: &[Self], whole: &View, integers: bool) -> Reader {
        let one = |view: &View, integers| Reader::new(&view.dims, &view.strides).integers(integers);
        let named = parts.iter().map(|part| (part.name.clone(), one(&part.view, part.integers)));
        if parts.is_empty() { one(whole, integers) } else { Reader::several(named.collect()) }
    }
}
