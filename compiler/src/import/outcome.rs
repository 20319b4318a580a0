//! How one node is refused.

use std::panic::{AssertUnwindSafe, catch_unwind};

use tract_onnx::prelude::TractResult;

/// A result whose error says why one node is refused.
pub type Outcome<T> = Result<T, String>;

/// Refuses the node, with a formatted reason, unless the condition holds.
macro_rules! require {
    ($condition:expr, $($reason:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($reason)+));
        }
    };
}
pub(super) use require;

/// Calls into tract, which can panic on malformed input.
pub fn contain<T>(call: impl FnOnce() -> TractResult<T>) -> Outcome<T> {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(result) => result.map_err(|error| error.root_cause().to_string()),
        Err(_) => Err("it is malformed".into()),
    }
}
