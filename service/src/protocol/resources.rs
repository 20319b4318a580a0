//! The JSON that describes models, keys and jobs.

use serde::{Deserialize, Serialize};

use super::{Name, Refusal};

#[derive(Serialize, Deserialize)]
pub struct Models {
    pub models: Vec<Model>,
    pub max_inputs: u64,
    pub max_query_bytes: u64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Model {
    pub name: Name,
    /// It changes whenever the client file does.
    pub fingerprint: String,
    pub key_bytes: u64,
}

#[derive(Serialize, Deserialize)]
pub struct KeysStatus {
    pub name: Name,
    pub state: KeysState,
    /// The bytes that the server has, which is where a broken upload resumes.
    pub received: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum KeysState {
    Partial,
    Stored,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct JobStatus {
    pub id: Name,
    pub state: JobState,
    /// How much of the present state's work is done, from 0 to 1.
    pub progress: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<JobSeconds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<Refusal>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum JobState {
    Queued,
    LoadingKeys,
    Running,
    Done,
    Failed,
}

/// Where a whole job's time went.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct JobSeconds {
    pub queued: f64,
    pub keys: f64,
    pub running: f64,
}

impl JobState {
    pub fn has_ended(self) -> bool {
        matches!(self, Self::Done | Self::Failed)
    }
}
