//! The bound on the queue. A query takes its place before its first byte is read.

use std::sync::{Arc, Mutex};

use crate::protocol::{Code, Name, Refusal};
use crate::server::access::Owner;
use crate::server::lock::lock;

/// A token's holder, or where there are no tokens, a key set's.
type Client = (Owner, Option<Name>);

pub struct Places {
    most: usize,
    /// The holder of each place that is taken.
    taken: Arc<Mutex<Vec<Client>>>,
}

/// Dropping it frees the place.
pub struct Place {
    client: Client,
    taken: Arc<Mutex<Vec<Client>>>,
}

impl Places {
    pub fn new(most: usize) -> Self {
        Self { most, taken: Arc::default() }
    }

    pub fn taken(&self) -> usize {
        lock(&self.taken).len()
    }

    /// A client gets a place only while it holds fewer than are free. So one client takes at most
    /// half the queue, the next at most half of the rest, and a newcomer finds room.
    pub fn take(&self, owner: Owner, keys: &Name) -> Result<Place, Refusal> {
        let client = (owner, (owner == Owner::LOCAL).then(|| keys.clone()));
        let mut taken = lock(&self.taken);
        let own = taken.iter().filter(|holder| **holder == client).count();
        if own >= self.most - taken.len() {
            let cause = format!("the queue is full, and {own} of its queries are yours");
            return Err(Code::QueueFull.because(cause));
        }
        taken.push(client.clone());
        Ok(Place { client, taken: self.taken.clone() })
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        let mut taken = lock(&self.taken);
        if let Some(index) = taken.iter().position(|holder| *holder == self.client) {
            taken.swap_remove(index);
        }
    }
}
