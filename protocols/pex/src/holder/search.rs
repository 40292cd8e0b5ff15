//! Choosing among the credentials that match: the fewest credentials, and then the fewest
//! descriptors, that meet the requirements.
//!
//! That is a hard problem and a peer sets it, so the search has a budget. It tries the likeliest
//! choices first, and when the budget is spent it keeps the best that it has found.

use std::cmp::Reverse;
use std::collections::HashMap;

use crate::definition::Requirement;
use crate::evaluate::Met;
use crate::subject::Agreement;

const MAX_STEPS: usize = 20_000;

/// A credential that meets a descriptor.
#[derive(Clone, Debug)]
pub(super) struct Candidate {
    pub credential: usize,
    pub met: Met,
    /// How many of the descriptor's `preferred` directives it misses.
    pub misses: usize,
}

/// For each descriptor, the credential that answers it, if one does.
pub(super) type Choice<'a> = Vec<Option<&'a Candidate>>;

/// Finds the best choice among the candidates whose credential is `usable`.
pub(super) fn search<'a>(
    requirement: &Requirement,
    candidates: &'a [Vec<Candidate>],
    usable: impl Fn(usize) -> bool,
) -> Result<Choice<'a>, String> {
    let usable =
        |list: &'a Vec<Candidate>| list.iter().filter(|one| usable(one.credential)).collect();
    let mut candidates: Vec<Vec<&Candidate>> = candidates.iter().map(usable).collect();
    let mut reach = HashMap::<usize, usize>::new();
    candidates.iter().flatten().for_each(|one| *reach.entry(one.credential).or_default() += 1);
    for list in &mut candidates {
        list.sort_by_key(|one| (one.misses, Reverse(reach[&one.credential])));
    }
    let mut search = Search {
        requirement,
        submitted: candidates.iter().map(|list| list.is_empty().then_some(false)).collect(),
        choice: vec![None; candidates.len()],
        chosen: Vec::new(),
        best: None,
        steps: 0,
    };
    search.decide(&candidates, 0, &Agreement::default());
    match search.best {
        Some((_, choice)) => Ok(choice),
        None if search.steps > MAX_STEPS => {
            Err(format!("no way to meet the requirements was found in {MAX_STEPS} steps"))
        }
        None => Err(
            "no combination of the matching credentials meets the requirements and `same_subject`"
                .into(),
        ),
    }
}

struct Search<'r, 'a> {
    requirement: &'r Requirement,
    submitted: Vec<Option<bool>>,
    choice: Choice<'a>,
    /// The distinct credentials in `choice`.
    chosen: Vec<usize>,
    /// The best choice so far, after its numbers of credentials and of descriptors.
    best: Option<((usize, usize), Choice<'a>)>,
    steps: usize,
}

impl<'a> Search<'_, 'a> {
    /// Decides the descriptors of `open`. It leaves out before it takes, and starts at the last,
    /// so that among equals the earliest descriptors are answered.
    fn decide(&mut self, open: &[Vec<&'a Candidate>], answered: usize, subjects: &Agreement) {
        self.steps += 1;
        let cost = (self.chosen.len(), answered);
        if self.steps > MAX_STEPS
            || self.best.as_ref().is_some_and(|(best, _)| *best <= cost)
            || self.requirement.outlook(&self.submitted) == Some(false)
        {
            return;
        }
        let Some((candidates, rest)) = open.split_last() else {
            self.best = Some((cost, self.choice.clone()));
            return;
        };
        let (index, before) = (rest.len(), self.submitted[rest.len()]);
        self.submitted[index] = Some(false);
        self.decide(rest, answered, subjects);
        self.submitted[index] = Some(true);
        let (old, new): (Vec<&Candidate>, Vec<_>) =
            candidates.iter().copied().partition(|one| self.chosen.contains(&one.credential));
        // No choice is better than a credential that is shown anyway and ties no subject down.
        let free = old.iter().copied().find(|one| one.met.subjects.size() == 0);
        for candidate in free.map_or_else(|| [old, new].concat(), |free| vec![free]) {
            let mut subjects = subjects.clone();
            self.steps += subjects.size() / 16;
            if self.steps > MAX_STEPS {
                break;
            }
            if subjects.join(&candidate.met.subjects) {
                let count = self.chosen.len();
                if !self.chosen.contains(&candidate.credential) {
                    self.chosen.push(candidate.credential);
                }
                self.choice[index] = Some(candidate);
                self.decide(rest, answered + 1, &subjects);
                self.chosen.truncate(count);
            } else {
                self.steps += 1;
            }
        }
        (self.submitted[index], self.choice[index]) = (before, None);
    }
}
