//! Prometheus metrics. Labels come from fixed sets, never from input.

use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

type Label = [(&'static str, &'static str); 1];

/// What is counted, each under one label.
#[derive(Clone, Copy, Debug)]
pub enum Count {
    /// An envelope came in, with this outcome.
    Message(&'static str),
    /// A delivery was attempted, with this outcome.
    Delivery(&'static str),
    /// A presentation came to this end.
    Verdict(&'static str),
}

/// What the store holds at the time of a scrape.
#[derive(Debug)]
pub struct Levels {
    pub pending_reviews: i64,
    pub outbox_depth: i64,
    pub outbox_age: Duration,
    pub dead_letters: i64,
    pub queued: i64,
}

pub struct Metrics {
    registry: Registry,
    messages: Family<Label, Counter>,
    deliveries: Family<Label, Counter>,
    verdicts: Family<Label, Counter>,
    latency: Family<Label, Histogram>,
    levels: [Gauge; 5],
}

impl Metrics {
    pub fn new() -> Self {
        let mut registry = Registry::with_prefix("nuncio");
        let mut counter = |name, help| {
            let family = Family::<Label, Counter>::default();
            registry.register(name, help, family.clone());
            family
        };
        let messages = counter("messages", "Envelopes received");
        let deliveries = counter("deliveries", "Attempts to deliver from the outbox");
        let verdicts = counter("verdicts", "Presentations rejected, and reviews ended");
        let histogram: fn() -> Histogram = || Histogram::new(exponential_buckets(0.001, 2.0, 14));
        let latency = Family::new_with_constructor(histogram);
        registry.register(
            "request_duration_seconds",
            "Time to answer an HTTP request",
            latency.clone(),
        );
        let levels = [
            ("pending_reviews", "Submissions that await review"),
            ("outbox_depth", "Deliveries that wait in the outbox"),
            ("outbox_oldest_age_seconds", "Age of the oldest waiting delivery"),
            ("outbox_dead_letters", "Deliveries that were given up"),
            ("mailbox_depth", "Messages that wait for peers to collect them"),
        ]
        .map(|(name, help)| {
            let gauge = Gauge::default();
            registry.register(name, help, gauge.clone());
            gauge
        });
        // A rate needs the zero that comes before the first count.
        for (family, label, values) in [
            (&messages, "outcome", &["taken", "replayed", "forwarded", "refused", "deferred"][..]),
            (&deliveries, "outcome", &["delivered", "retried", "dead"]),
            (&verdicts, "verdict", &["rejected", "verified", "denied", "cancelled", "expired"]),
        ] {
            values.iter().for_each(|value| drop(family.get_or_create(&[(label, *value)])));
        }
        Self { registry, messages, deliveries, verdicts, latency, levels }
    }

    pub fn count(&self, count: Count) {
        let (family, label) = match count {
            Count::Message(outcome) => (&self.messages, ("outcome", outcome)),
            Count::Delivery(outcome) => (&self.deliveries, ("outcome", outcome)),
            Count::Verdict(verdict) => (&self.verdicts, ("verdict", verdict)),
        };
        family.get_or_create(&[label]).inc();
    }

    pub fn answered(&self, port: &'static str, took: Duration) {
        self.latency.get_or_create(&[("port", port)]).observe(took.as_secs_f64());
    }

    pub fn render(&self, levels: &Levels) -> Result<String, std::fmt::Error> {
        let age = levels.outbox_age.as_secs().try_into().unwrap_or(i64::MAX);
        for (gauge, value) in self.levels.iter().zip([
            levels.pending_reviews,
            levels.outbox_depth,
            age,
            levels.dead_letters,
            levels.queued,
        ]) {
            gauge.set(value);
        }
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry)?;
        Ok(text)
    }
}
