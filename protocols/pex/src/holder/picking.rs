//! Picking credentials from a large wallet, and picking them for someone else to sign.

use nuncio_credentials::Credential;
use nuncio_credentials::ld::Contexts;
use nuncio_credentials::status::State;
use serde_json::{Value, json};

use super::search::search;
use crate::definition::Definition;
use crate::input::Input;

/// So many matches of one descriptor are tried before any other is looked at.
const FIRST_MATCHES: usize = 64;
/// So many subjects are each tried alone.
const MAX_SUBJECTS: usize = 64;

impl Definition {
    /// Ever longer lists of the credentials worth trying, in their order: the first few that meet
    /// each descriptor, and then all that meet any. The first that meets none is kept too, since
    /// it tells why there is no match.
    pub fn shortlists<'w, T: Sync>(
        &'w self,
        wallet: &'w [(T, &'w Credential)],
        contexts: &'w Contexts,
    ) -> impl Iterator<Item = Vec<&'w (T, &'w Credential)>> + Send {
        let mut most = Some(FIRST_MATCHES);
        std::iter::from_fn(move || {
            let (room, mut has_miss) = (most.take()?, false);
            let (mut counts, mut list) = (vec![0; self.descriptors.len()], Vec::new());
            for entry in wallet {
                let input = Input::of(0, entry.1, contexts);
                let open =
                    self.descriptors.iter().zip(&mut counts).filter(|(_, count)| **count < room);
                let met = open.filter(|(descriptor, _)| self.evaluate(descriptor, input).is_ok());
                let is_match = met.map(|(_, count)| *count += 1).count() > 0;
                list.extend((is_match || !has_miss).then_some(entry));
                has_miss |= !is_match;
            }
            most = counts.contains(&room).then_some(usize::MAX);
            Some(list)
        })
    }

    /// As little of `wallet` as will do, as it travels, and the submission of a presentation that
    /// lists it. Since one DID is to sign, the credentials of one subject are tried first.
    pub fn select(
        &self,
        wallet: &[(&Credential, Option<State>)],
        id: &str,
        contexts: &Contexts,
    ) -> Result<(Vec<Value>, Value), String> {
        let input = |index: usize, credential| Input {
            state: wallet[index].1,
            ..Input::of(index, credential, contexts)
        };
        let inputs: Vec<_> = (0..wallet.len()).map(|index| input(index, wallet[index].0)).collect();
        let trial = self.try_inputs(&inputs);
        let any = self.choose(&trial)?;
        let subject = |index: usize| wallet[index].0.subjects().next();
        let alone = |first| {
            search(&self.requirement, &trial.candidates, |index| subject(index) == subject(first))
                .ok()
        };
        let choice = (0..wallet.len().min(MAX_SUBJECTS)).find_map(alone).unwrap_or(any);
        let (mut credentials, mut entries) = (Vec::new(), Vec::new());
        for (position, index) in self.selection(&choice).credentials.into_iter().enumerate() {
            let (descriptors, (credential, state)) = (self.answered(&choice, index), wallet[index]);
            let shown = self.narrow(
                Input { state, ..Input::of(0, credential, contexts) },
                credential,
                &descriptors,
                "",
            )?;
            let (format, path) =
                (shown.format().name(), format!("$.verifiableCredential[{position}]"));
            entries.extend(
                descriptors.iter().map(|one| json!({"id": one.id, "format": format, "path": path})),
            );
            credentials.push(shown.encoded());
        }
        Ok((credentials, json!({"id": id, "definition_id": self.id(), "descriptor_map": entries})))
    }
}
