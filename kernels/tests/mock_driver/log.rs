//! The mock driver's log.

use std::path::Path;

/// What the card has done, one event on each line.
pub struct Log(pub String);

impl Log {
    pub fn read(path: &Path) -> Self {
        Self(std::fs::read_to_string(path).unwrap())
    }

    /// The rest of each line that starts with `event`.
    pub fn events(&self, event: &str) -> Vec<&str> {
        self.0.lines().filter_map(|line| line.strip_prefix(event)).map(str::trim).collect()
    }

    /// The kernel of each launch, with the card that ran it.
    pub fn launches(&self) -> Vec<(&str, usize)> {
        let fields = self.events("launch").into_iter().map(|line| Vec::from_iter(line.split(' ')));
        fields.map(|fields| (fields[0], fields[1].parse().unwrap())).collect()
    }

    /// The total size of the uploads, or of the downloads.
    pub fn bytes(&self, event: &str) -> u64 {
        self.events(event).iter().map(|bytes| bytes.parse::<u64>().unwrap()).sum()
    }
}
