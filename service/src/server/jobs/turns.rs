//! A queue in which clients take turns.

use std::collections::VecDeque;

use crate::protocol::Name;
use crate::server::access::Owner;

/// Queues by key. The first is served next.
type Lanes<K, Q> = VecDeque<(K, VecDeque<Q>)>;

/// Owners take turns, and within an owner's turns so do its key sets. So more keys earn an owner
/// nothing, and clients that share a token, or have none, still do not wait for each other's backlog.
pub struct Turns<T>(VecDeque<(Owner, Lanes<Name, T>)>);

impl<T> Turns<T> {
    pub fn new() -> Self {
        Self(VecDeque::new())
    }

    pub fn push(&mut self, owner: Owner, keys: Name, item: T) {
        lane(lane(&mut self.0, owner), keys).push_back(item);
    }

    pub fn pop(&mut self) -> Option<T> {
        serve(&mut self.0, |lanes| serve(lanes, VecDeque::pop_front))
    }

    pub fn retain(&mut self, keep: impl Fn(&T) -> bool) {
        for (_, lanes) in &mut self.0 {
            lanes.iter_mut().for_each(|(_, items)| items.retain(&keep));
            lanes.retain(|(_, items)| !items.is_empty());
        }
        self.0.retain(|(_, lanes)| !lanes.is_empty());
    }
}

fn lane<K: PartialEq, Q>(lanes: &mut Lanes<K, Q>, key: K) -> &mut VecDeque<Q> {
    let index = lanes.iter().position(|lane| lane.0 == key).unwrap_or_else(|| {
        lanes.push_back((key, VecDeque::new()));
        lanes.len() - 1
    });
    &mut lanes[index].1
}

/// Takes from the first lane, which then goes to the back.
fn serve<K, Q, T>(
    lanes: &mut Lanes<K, Q>,
    take: impl FnOnce(&mut VecDeque<Q>) -> Option<T>,
) -> Option<T> {
    let (key, mut lane) = lanes.pop_front()?;
    let item = take(&mut lane);
    if !lane.is_empty() {
        lanes.push_back((key, lane));
    }
    item
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Token;
    use crate::server::access::Access;

    #[test]
    fn a_backlog_delays_only_its_own_client() {
        let other = Access::new(&Token::parse(b"other").unwrap()).owners().next().unwrap();
        let mut turns = Turns::new();
        for (owner, keys, count) in
            [(Owner::LOCAL, "a", 4), (Owner::LOCAL, "b", 1), (other, "c", 3)]
        {
            (0..count)
                .for_each(|index| turns.push(owner, Name::near(keys), format!("{keys}{index}")));
        }
        turns.retain(|item| item != "a1");
        assert!(std::iter::from_fn(|| turns.pop()).eq(["a0", "c0", "b0", "c1", "a2", "c2", "a3"]));
    }
}
