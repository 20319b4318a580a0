//! The operators of `ai.onnx.ml` that scikit-learn's linear models and pipelines are made of.

use hyphen_plans::tail::Step;

use super::classes::class_table;
use super::dense::rows_times;
use super::reduce::lane;
use crate::import::builder::Builder;
use crate::import::call::Call;
use crate::import::outcome::{Outcome, require};
use crate::import::values::{Constant, Encrypted, Tail, Value, index};

/// scikit-learn's `(x - offset) * scale`.
pub fn scaler(builder: &mut Builder, call: &Call) -> Outcome<Value> {
    let list = |name: &str| -> Outcome<Value> {
        let floats = &call.attribute(name).ok_or(format!("it has no {name}"))?.floats;
        Ok(Constant::floats(vec![floats.len()], floats.iter().map(|&f| f.into()).collect()).into())
    };
    let centred = builder.subtract(call.value(0)?, &list("offset")?)?;
    builder.multiply(&centred, &list("scale")?)
}

/// A row of scores for each row of the input.
fn linear(builder: &mut Builder, call: &Call, outputs: Option<usize>) -> Outcome<Encrypted> {
    let x = call.encrypted(0)?;
    require!(matches!(x.dims().len(), 1 | 2), "its input {:?} is not a table", x.dims());
    let x = x.reshaped(index::with_rank(x.dims(), 2));
    let floats = |name| call.attribute(name).map_or(&[][..], |attribute| &attribute.floats);
    let (weights, intercepts, inputs) = (floats("coefficients"), floats("intercepts"), x.dims()[1]);
    let outputs = outputs.unwrap_or(weights.len() / inputs);
    require!(
        outputs > 0 && outputs.checked_mul(inputs) == Some(weights.len()),
        "its {} coefficients do not fit {inputs} features",
        weights.len()
    );
    require!(
        [0, outputs].contains(&intercepts.len()),
        "its intercepts do not fit its coefficients"
    );
    let weights =
        Constant::floats(vec![outputs, inputs], weights.iter().map(|&x| x.into()).collect());
    rows_times(builder, &x, &weights, (!intercepts.is_empty()).then(|| intercepts.to_vec()))
}

pub fn regressor(builder: &mut Builder, call: &Call) -> Outcome<Value> {
    let transform = call.text("post_transform").unwrap_or("NONE".into());
    require!(transform == "NONE", "post_transform is {transform:?}");
    let targets = usize::try_from(call.int("targets", 1)).unwrap_or(0);
    Ok(linear(builder, call, Some(targets))?.into())
}

/// The server works out the scores, and the client the class and the probabilities.
pub fn classifier(builder: &mut Builder, call: &Call) -> Outcome<Vec<Tail>> {
    let scores = linear(builder, call, None)?;
    let (scores, classes) = (builder.decrypted(&scores), class_table(call)?);
    let &[rows, count] = &scores.dims[..] else { unreachable!("scores are a table") };
    // Runtimes disagree about one score for two classes, which skl2onnx never writes.
    require!(count == classes.len(), "it has {count} scores for {} classes", classes.len());
    let axis = lane(&scores.dims, 1);
    let best = scores.then(Step::ArgMax { axis, last: false }, vec![rows]);
    let scores = match call.text("post_transform").as_deref() {
        None | Some("NONE") => scores,
        Some("SOFTMAX") => scores.then(Step::Softmax(axis), vec![rows, count]),
        Some("LOGISTIC") => scores.then(Step::Sigmoid, vec![rows, count]),
        Some(other) => return Err(format!("post_transform is {other:?}")),
    };
    Ok(vec![best.then(Step::Lookup(classes), vec![rows]), scores])
}
