//! One input, and its result.

use crate::{Error, Prediction, Rejection};

/// One input of a query.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Input {
    /// What to call its result. The server cannot read it.
    pub name: String,
    /// The model's input in row-major order, or why it could not be read.
    /// A refused input keeps its place among the results.
    pub values: Result<Vec<f32>, Rejection>,
}

impl Input {
    /// An input that was read.
    pub fn new(name: impl Into<String>, values: Vec<f32>) -> Self {
        Self { name: name.into(), values: Ok(values) }
    }

    /// An input that could not be read, and why.
    pub fn refused(name: impl Into<String>, reason: String) -> Self {
        Self { name: name.into(), values: Err(Rejection::Input(reason)) }
    }
}

/// The result for one input.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The input's name, or `input 0` and so on if a public key encrypted it.
    pub name: String,
    /// The answer, or why there is none. Neither may go back to the server.
    pub result: Result<Prediction, Rejection>,
}

impl Outcome {
    /// One for each input. `run` gives a result for each that has values, if any has.
    #[doc(hidden)]
    pub fn of_each(
        inputs: &[Input],
        run: impl FnOnce(&[&[f32]]) -> Vec<Result<Prediction, Error>>,
    ) -> Result<Vec<Self>, Error> {
        let samples: Vec<&[f32]> = inputs.iter().filter_map(|x| x.values.as_deref().ok()).collect();
        let mut results = if samples.is_empty() { Vec::new() } else { run(&samples) }.into_iter();
        let outcome = |Input { name, values }: &Input| {
            let next = |_| results.next().expect("each sample has a result");
            let result = match values.as_ref().map(next) {
                Ok(Ok(prediction)) => Ok(prediction),
                Ok(Err(Error::Rejected(rejection))) => Err(rejection),
                Ok(Err(error)) => return Err(error),
                Err(rejection) => Err(rejection.clone()),
            };
            Ok(Self { name: name.clone(), result })
        };
        inputs.iter().map(outcome).collect()
    }
}
