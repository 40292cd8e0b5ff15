//! Who waits for what to change. A notice only saves a waiter from asking the store again and
//! again: nothing but a ping's answer is told by the notice alone.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};

use tokio::sync::{Notify, watch};

use crate::base::cache::lock;

/// The start of a topic that tells of something which is stored nowhere.
const SIGNAL: char = '!';
/// Stands for every topic but signals.
pub(super) const EVERYTHING: &str = "*";
/// With more notices than this unsent, the other nodes are told to look at everything.
const MAX_UNSENT: usize = 4096;

#[derive(Default)]
pub struct Changes {
    watchers: Mutex<HashMap<String, Vec<watch::Sender<()>>>>,
    /// What the other nodes have yet to hear, if there can be any.
    unsent: Mutex<Option<HashSet<String>>>,
    has_unsent: Notify,
}

/// Waits for a change to any of its topics.
pub struct Watch {
    changes: Arc<Changes>,
    topics: HashSet<String>,
    sender: watch::Sender<()>,
    receiver: watch::Receiver<()>,
}

impl Changes {
    pub fn watch(self: &Arc<Self>, topics: impl IntoIterator<Item = String>) -> Watch {
        let (sender, receiver) = watch::channel(());
        let mut watch = Watch { changes: self.clone(), topics: HashSet::new(), sender, receiver };
        topics.into_iter().for_each(|topic| watch.add(topic));
        watch
    }

    /// Tells every node.
    pub fn announce(&self, topic: &str) {
        self.wake(topic);
        if let Some(unsent) = &mut *lock(&self.unsent) {
            unsent.insert(if unsent.len() < MAX_UNSENT { topic } else { EVERYTHING }.to_owned());
            self.has_unsent.notify_one();
        }
    }

    /// Tells this node.
    pub(super) fn wake(&self, topic: &str) {
        let watchers = lock(&self.watchers);
        let wake = |all: &Vec<watch::Sender<()>>| all.iter().for_each(|one| one.send_replace(()));
        if topic == EVERYTHING {
            watchers
                .iter()
                .filter(|(topic, _)| !topic.starts_with(SIGNAL))
                .for_each(|(_, all)| wake(all));
        } else {
            watchers.get(topic).into_iter().for_each(wake);
        }
    }

    /// From now on, keeps what the other nodes must hear.
    pub(super) fn share(&self) {
        lock(&self.unsent).get_or_insert_default();
    }

    pub(super) async fn next_unsent(&self) -> HashSet<String> {
        self.has_unsent.notified().await;
        lock(&self.unsent).as_mut().map(std::mem::take).unwrap_or_default()
    }
}

/// The topic of something that is stored nowhere, so that its watchers are woken by nothing else.
pub fn signal(name: &str) -> String {
    format!("{SIGNAL}{name}")
}

impl Watch {
    pub fn add(&mut self, topic: String) {
        if self.topics.insert(topic.clone()) {
            lock(&self.changes.watchers).entry(topic).or_default().push(self.sender.clone());
        }
    }

    /// Returns at once if there has been a change since it last returned. It is safe to cancel.
    pub async fn changed(&mut self) {
        drop(self.receiver.changed().await);
    }

    /// Whether there has been a change since it was last asked.
    pub fn has_changed(&mut self) -> bool {
        self.receiver.borrow_and_update().has_changed()
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let mut watchers = lock(&self.changes.watchers);
        for topic in &self.topics {
            let Some(all) = watchers.get_mut(topic) else { continue };
            all.retain(|one| !one.same_channel(&self.sender));
            if all.is_empty() {
                watchers.remove(topic);
            }
        }
    }
}
