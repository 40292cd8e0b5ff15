//! The one cache of the documents that others publish: did:web documents and status lists.
//!
//! It tells a failure that may pass from one that is final, lets all who wait for a document share
//! one fetch, and fetches a cached document once more before something is refused by it.

use std::any::Any;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use hyper::body::Bytes;
use hyper::{Method, StatusCode};
use lru::LruCache;

use crate::base::cache::lock;
use crate::net::{Client, NetError, Outbound, Reply};

const MAX_DOCUMENTS: usize = 1024;
const MAX_BYTES: usize = 32 << 20;
/// How often a refusal may cause one more fetch of a document. Anyone can cause a refusal.
const SECOND_LOOK_INTERVAL: Duration = Duration::from_secs(5);

pub struct Outside {
    client: Arc<Client>,
    missing_grace: Duration,
    slots: Mutex<LruCache<String, Arc<Slot>>>,
}

/// A document to fetch.
pub struct Wanted<'a> {
    /// Stands for the URL and for all that reading the document depends on.
    pub key: String,
    pub url: &'a str,
    pub accept: &'static str,
    pub max_bytes: usize,
    /// The longest that it may be kept. Its host may say less.
    pub lifetime: Duration,
    pub freshness: Freshness,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Freshness {
    /// A cached copy will do.
    Cached,
    /// The copy that [`Self::Cached`] gave has refused something. It is fetched again unless it is new.
    SecondLook,
    /// Only a fetch that starts from now on will do.
    Now,
}

/// What reading a document gave.
pub struct Parsed<T> {
    pub value: Arc<T>,
    /// About the memory that it takes.
    pub bytes: usize,
    /// How long the document itself says that it may be kept.
    pub lifetime: Option<Duration>,
}

/// Why there is no document.
#[derive(Clone, Debug)]
pub enum Trouble {
    /// It could not be had just now.
    Passing(String),
    /// Its host has only lately begun to say that there is none.
    Missing(String),
    /// Asking again will not help.
    Final(String),
    /// What the host answered is wrong.
    Invalid(String),
}

#[derive(Default)]
struct Slot {
    /// Whoever holds this lock is the one that fetches.
    state: tokio::sync::Mutex<State>,
    bytes: AtomicUsize,
}

#[derive(Default)]
struct State {
    copy: Option<Copy>,
    last_fetch: Option<Fetch>,
    /// Since when, and until when, its host has said each time that there is no such document.
    missing: Option<(Instant, Instant)>,
    last_second_look: Option<Instant>,
}

struct Copy {
    value: Arc<dyn Any + Send + Sync>,
    fresh_until: Instant,
    /// Whether anyone has got it who asked after it was fetched.
    is_reused: bool,
}

struct Fetch {
    started: Instant,
    ended: Instant,
    trouble: Option<Trouble>,
}

impl Outside {
    pub fn new(client: Arc<Client>, missing_grace: Duration) -> Self {
        Self { client, missing_grace, slots: Mutex::new(LruCache::unbounded()) }
    }

    /// The document, as `parse` makes it out of the body of the answer.
    pub async fn get<T: Any + Send + Sync, F: Future<Output = Result<Parsed<T>, Trouble>>>(
        &self,
        wanted: Wanted<'_>,
        parse: impl FnOnce(Bytes) -> F,
    ) -> Result<Arc<T>, Trouble> {
        let asked = Instant::now();
        let slot = lock(&self.slots).get_or_insert(wanted.key.clone(), Arc::default).clone();
        let mut state = slot.state.lock().await;
        if let Some(known) = state.known(wanted.freshness, asked) {
            return known;
        }
        let started = Instant::now();
        let fetched = match self.fetch(&wanted).await {
            Ok((body, lifetime)) => match parse(body.clone()).await {
                // A host that is being deployed anew may show a notice in place of every file.
                Err(Trouble::Invalid(why))
                    if matches!(body.trim_ascii_start(), [] | [b'<', ..]) =>
                {
                    Err(Trouble::Missing(format!(
                        "its host answered with a web page or with nothing ({why})"
                    )))
                }
                parsed => parsed.map(|parsed| (parsed, lifetime)),
            },
            Err(trouble) => Err(trouble),
        };
        let ended = Instant::now();
        let result = fetched.map_err(|trouble| state.judge(trouble, ended, self.missing_grace));
        match &result {
            Ok((parsed, lifetime)) => {
                let fresh_until = started + parsed.lifetime.unwrap_or(*lifetime).min(*lifetime);
                state.copy =
                    Some(Copy { value: parsed.value.clone(), fresh_until, is_reused: false });
                state.missing = None;
                slot.bytes.store(parsed.bytes, Ordering::Relaxed);
            }
            Err(Trouble::Passing(_) | Trouble::Missing(_)) => {}
            // What its host has taken down or replaced must not go on counting.
            Err(_) => state.copy = None,
        }
        state.last_fetch = Some(Fetch { started, ended, trouble: result.as_ref().err().cloned() });
        self.shrink();
        result.map(|(parsed, _)| parsed.value)
    }

    /// The body, and how long it may be kept.
    async fn fetch(&self, wanted: &Wanted<'_>) -> Result<(Bytes, Duration), Trouble> {
        let request = Outbound::new(Method::GET, wanted.url, wanted.max_bytes)?;
        let reply = self.client.send(request.header("accept", wanted.accept)).await?;
        let answered = format!("its host answered {}", reply.status);
        match reply.status {
            StatusCode::OK => Ok((reply.body.clone(), lifetime_of(&reply).min(wanted.lifetime))),
            StatusCode::GONE => Err(Trouble::Final(answered)),
            StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS => {
                Err(Trouble::Passing(answered))
            }
            status if status.is_server_error() => Err(Trouble::Passing(answered)),
            _ => Err(Trouble::Missing(answered)),
        }
    }

    fn shrink(&self) {
        let mut slots = lock(&self.slots);
        let size = |slot: &Slot| slot.bytes.load(Ordering::Relaxed);
        let mut bytes: usize = slots.iter().map(|(_, slot)| size(slot)).sum();
        while (bytes > MAX_BYTES || slots.len() > MAX_DOCUMENTS)
            && let Some((_, oldest)) = slots.pop_lru()
        {
            bytes = bytes.saturating_sub(size(&oldest));
        }
    }
}

impl State {
    /// The answer for someone who `asked` then, if it needs no fetch of its own.
    fn known<T: Any + Send + Sync>(
        &mut self,
        freshness: Freshness,
        asked: Instant,
    ) -> Option<Result<Arc<T>, Trouble>> {
        let fetch = self.last_fetch.as_ref()?;
        let is_shared =
            asked <= if freshness == Freshness::Cached { fetch.ended } else { fetch.started };
        if let Some(trouble) = fetch.trouble.clone().filter(|_| is_shared) {
            return Some(Err(trouble));
        }
        let copy = self.copy.as_mut()?;
        match freshness {
            _ if is_shared => {}
            Freshness::Cached if asked < copy.fresh_until => copy.is_reused = true,
            Freshness::Cached | Freshness::Now => return None,
            Freshness::SecondLook if !copy.is_reused => {}
            Freshness::SecondLook => {
                if self.last_second_look.is_some_and(|last| last.elapsed() < SECOND_LOOK_INTERVAL) {
                    let seconds = SECOND_LOOK_INTERVAL.as_secs();
                    return Some(Err(Trouble::Passing(format!(
                        "it is fetched anew at most once in {seconds} seconds"
                    ))));
                }
                self.last_second_look = Some(Instant::now());
                return None;
            }
        }
        copy.value.clone().downcast().ok().map(Ok)
    }

    /// Makes final that a document is missing, once it has been for the whole of `grace`.
    fn judge(&mut self, trouble: Trouble, now: Instant, grace: Duration) -> Trouble {
        let Trouble::Missing(why) = trouble else { return trouble };
        // After a long time in which nobody asked, this may be another short outage.
        let earlier = self.missing.filter(|(_, last)| now - *last <= grace);
        let since = earlier.map_or(now, |(since, _)| since);
        self.missing = Some((since, now));
        if now - since < grace {
            return Trouble::Missing(why);
        }
        Trouble::Final(format!("{why}, and has for longer than trust.missing_grace"))
    }
}

impl From<NetError> for Trouble {
    fn from(error: NetError) -> Self {
        match error {
            NetError::Refused(why) => Self::Final(why),
            NetError::Failed(why) => Self::Passing(why),
        }
    }
}

/// How much longer `Cache-Control` lets an answer be used (RFC 9111).
fn lifetime_of(reply: &Reply) -> Duration {
    let seconds =
        |text: &str| text.trim_matches('"').parse().map(Duration::from_secs).unwrap_or_default();
    let limit = |directive: &str| match directive.to_ascii_lowercase().as_str() {
        "no-store" | "no-cache" => Some(Duration::ZERO),
        other => other.strip_prefix("max-age=").map(seconds),
    };
    let age = reply.header_parts("age").next().map(seconds).unwrap_or_default();
    let limits = reply.header_parts("cache-control").filter_map(limit);
    limits.min().map_or(Duration::MAX, |limit| limit.saturating_sub(age))
}
