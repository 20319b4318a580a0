//! What Prometheus reads. No label names a client.

use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

type Counters<const LABELS: usize> = Family<[(&'static str, String); LABELS], Counter>;

pub struct Metrics {
    registry: Registry,
    pub requests: Counters<2>,
    pub connections: Gauge,
    pub jobs: Counters<1>,
    pub jobs_run: Counters<1>,
    pub jobs_waiting: Gauge,
    pub job_seconds: Histogram,
    pub key_loads: Counter,
    pub cached_key_bytes: Gauge,
    pub plans_encoded: Counter,
}

impl Metrics {
    pub fn new() -> Self {
        let mut registry = Registry::with_prefix("hyphen");
        let job_seconds = Histogram::new(exponential_buckets(0.01, 4.0, 10));
        registry.register("job_seconds", "The time that each answer took", job_seconds.clone());
        Self {
            requests: add(&mut registry, "requests", "Requests, by route and status"),
            connections: add(&mut registry, "connections", "Open connections"),
            jobs: add(&mut registry, "jobs", "Jobs that ran, by outcome"),
            jobs_run: add(&mut registry, "jobs_run", "Jobs that ran, by worker"),
            jobs_waiting: add(&mut registry, "jobs_waiting", "Queries that arrive or wait"),
            key_loads: add(&mut registry, "key_loads", "Key sets that were read into memory"),
            cached_key_bytes: add(&mut registry, "cached_key_bytes", "The keys in memory"),
            plans_encoded: add(&mut registry, "plans_encoded", "Encodings of a plan's weights"),
            job_seconds,
            registry,
        }
    }

    pub fn text(&self) -> String {
        let mut text = String::new();
        encode(&mut text, &self.registry).expect("a string takes any text");
        text
    }
}

fn add<M: Metric + Clone + Default>(registry: &mut Registry, name: &str, help: &str) -> M {
    let metric = M::default();
    registry.register(name, help, metric.clone());
    metric
}
