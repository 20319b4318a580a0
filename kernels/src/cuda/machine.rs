//! What this machine has for the back end.

use super::driver::{Card, Driver};
use crate::Error;

/// Starts NVIDIA's driver, which may show no card.
pub fn driver() -> Result<Driver, Error> {
    Ok(Driver::start()?)
}

/// The visible cards that can be used. If there is none, the error says why.
pub fn cards() -> Result<Vec<Card>, Error> {
    let driver = Driver::start()?;
    let usable: Vec<_> =
        driver.cards.iter().filter(|card| card.problem.is_none()).cloned().collect();
    if usable.is_empty() {
        driver.card(0)?;
    }
    Ok(usable)
}
