//! What every layer uses: errors, time, text, caches and metrics.

pub mod cache;
pub mod clock;
pub mod cpu;
pub mod error;
pub mod metrics;
pub mod qr;
pub mod rate_limit;
pub mod text;
