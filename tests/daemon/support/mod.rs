//! A running agent, a wallet that talks to it, and the documents that pass between them.

mod aries;
mod fixtures;
mod formats;
mod inbox;
mod mediation;
mod node;
mod peer;
pub mod postgres;

use std::net::TcpListener;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

pub use aries::{Aries, v1, v1_note};
pub use fixtures::*;
pub use formats::*;
pub use inbox::{Answer, Inbox, Received};
pub use mediation::{Socket, coordinate, pickup};
pub use node::{Api, Node, Response, TOKEN, binary};
pub use peer::Peer;

/// Waits for `probe` to find something. The limit only keeps a broken test from hanging.
#[track_caller]
pub fn until<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(started.elapsed() < Duration::from_secs(60), "never happened: {what}");
        std::thread::sleep(Duration::from_millis(15));
    }
}

/// A port below the range that systems hand out, so that it is still free after a restart.
pub fn free_port() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let candidate =
        || 12_000 + (std::process::id() * 997 + NEXT.fetch_add(1, Ordering::Relaxed)) % 18_000;
    until("a free port", || {
        Some(candidate() as u16).filter(|port| TcpListener::bind(("127.0.0.1", *port)).is_ok())
    })
}

/// Runs `task` on `count` threads that all start together.
pub fn race<T: Send>(count: usize, task: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let (barrier, task) = (&std::sync::Barrier::new(count), &task);
    std::thread::scope(|scope| {
        let run = |index| {
            scope.spawn(move || {
                barrier.wait();
                task(index)
            })
        };
        (0..count)
            .map(run)
            .collect::<Vec<_>>()
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    })
}

pub fn text(value: &serde_json::Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("not a string: {value}"))
}

pub fn encoded(text: &str) -> String {
    percent_encoding::utf8_percent_encode(text, percent_encoding::NON_ALPHANUMERIC).to_string()
}
