//! What each fuzz target does with its bytes. Any error is fine; a panic, a hang or a large
//! allocation is a finding.

pub mod inputs;
pub mod messages;
mod parties;
pub mod plans;
pub mod replies;
pub mod requests;
mod seal;

/// Makes the calling thread rayon's only one, so that coverage is repeatable.
fn on_one_thread() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    });
}
