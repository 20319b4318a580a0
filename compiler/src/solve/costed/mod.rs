//! The costed candidates: every way to compute each node and to hand its tensor on, each with its
//! work and its noise. [`Pricing`] turns them into columns for one set of parameters.

mod candidates;
mod compute;
mod decisions;
mod delivery;
mod form;
mod half_scales;
mod noise;
mod pricing;
mod rates;
mod shortlist;
mod work;

pub use candidates::{CostedCandidates, FIRST_OBJECTIVE};
pub use decisions::decisions;
pub use form::Scales;
pub use half_scales::KnownSlots;
pub use pricing::Pricing;
pub use rates::Rates;
pub use shortlist::KEY_CAPS;
