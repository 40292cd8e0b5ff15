//! Answering a definition from a wallet.

use nuncio_credentials::Credential;
use nuncio_credentials::status::State;
use nuncio_did::Identity;

use super::search::{Choice, search};
use super::signing::{Answer, Occasion, Part};
use crate::definition::{Definition, Descriptor};
use crate::input::{Input, Owner};

/// Choices that are given up because they cannot be derived or signed, and searches that end
/// without a choice although each descriptor has a match. Each may be costly.
const MAX_SETBACKS: usize = 16;

/// A credential in a wallet.
#[derive(Clone, Copy, Debug)]
pub struct Held<'a> {
    /// The whole credential, before any claim is withheld.
    pub credential: &'a Credential,
    /// The wallet's DID that it is about or bound to, if there is one.
    pub holder: Option<&'a Identity>,
    /// What its issuer says of it, where that is known.
    pub state: Option<State>,
}

enum Setback {
    /// This credential does not do once it is derived.
    Credential(usize, String),
    Signing(String),
}

impl Definition {
    /// Presents as little of `wallet` as will do, or says why nothing will.
    ///
    /// Presenting under several DIDs tells the verifier that they belong together, so each DID
    /// is first tried alone, and then with the credentials that are nobody's.
    pub fn answer(&self, wallet: &[Held<'_>], occasion: &Occasion<'_>) -> Result<Answer, String> {
        let inputs: Vec<_> = wallet
            .iter()
            .enumerate()
            .map(|(index, held)| held.input(index, held.credential, occasion))
            .collect();
        let trial = self.try_inputs(&inputs);
        self.choose(&trial)?;

        let mut holders: Vec<&Identity> = Vec::new();
        for holder in wallet.iter().filter_map(|held| held.holder).chain(occasion.signer) {
            if holders.iter().all(|known| known.did() != holder.did()) {
                holders.push(holder);
            }
        }
        // A presentation without credentials need not give a lasting DID away.
        if !self.needs_credentials()
            && let Some(signer) = occasion.signer
        {
            holders.insert(0, signer);
        }
        let alone = [Scope::Own, Scope::WithUnbound]
            .into_iter()
            .flat_map(|scope| holders.iter().map(move |holder| (*holder, scope)));
        let attempts = alone.chain(holders.first().map(|first| (*first, Scope::All)));
        let (mut unfit, mut reasons, mut setbacks) = (Vec::new(), Vec::new(), 0);
        for (signer, scope) in attempts {
            while setbacks < MAX_SETBACKS {
                let usable =
                    |index: usize| !unfit.contains(&index) && scope.takes(&wallet[index], signer);
                let possible: Vec<_> = trial
                    .candidates
                    .iter()
                    .map(|list| (!list.iter().any(|one| usable(one.credential))).then_some(false))
                    .collect();
                if self.requirement.outlook(&possible) == Some(false) {
                    break;
                }
                setbacks += 1;
                let Ok(choice) = search(&self.requirement, &trial.candidates, usable) else {
                    break;
                };
                match self.present(&choice, wallet, signer, occasion) {
                    Ok(answer) => return Ok(answer),
                    Err(Setback::Credential(index, why)) => {
                        unfit.push(index);
                        reasons.push(why);
                    }
                    Err(Setback::Signing(why)) => {
                        reasons.push(why);
                        break;
                    }
                }
            }
        }
        Err(reasons.into_iter().next().unwrap_or_else(|| {
            "there is no DID that could sign for the credentials that match".into()
        }))
    }

    fn present(
        &self,
        choice: &Choice<'_>,
        wallet: &[Held<'_>],
        signer: &Identity,
        occasion: &Occasion<'_>,
    ) -> Result<Answer, Setback> {
        let mut parts = Vec::new();
        for index in self.selection(choice).credentials {
            let (descriptors, held) = (self.answered(choice, index), &wallet[index]);
            let (input, challenge) =
                (held.input(0, held.credential, occasion), occasion.challenge.unwrap_or_default());
            let credential =
                self.narrow(input, held.credential, &descriptors, challenge).map_err(|why| {
                    Setback::Credential(index, format!("descriptor `{}`: {why}", descriptors[0].id))
                })?;
            parts.push(Part {
                index,
                credential,
                descriptors,
                holder: held.holder.unwrap_or(signer),
            });
        }
        self.sign(parts, signer, occasion).map_err(Setback::Signing)
    }

    /// The descriptors that `choice` answers with one credential.
    pub(super) fn answered(&self, choice: &Choice<'_>, credential: usize) -> Vec<&Descriptor> {
        let answers = self.descriptors.iter().zip(choice);
        let own =
            answers.filter(|(_, chosen)| chosen.is_some_and(|one| one.credential == credential));
        own.map(|(descriptor, _)| descriptor).collect()
    }

    /// As little of a credential as meets `descriptors`, checked as a verifier will check it.
    pub(super) fn narrow(
        &self,
        input: Input<'_>,
        credential: &Credential,
        descriptors: &[&Descriptor],
        challenge: &str,
    ) -> Result<Credential, String> {
        let view = credential.view();
        let disclose = |pointers: &[String]| {
            credential
                .disclose(pointers, challenge.as_bytes(), input.contexts)
                .map_err(|error| error.to_string())
        };
        let least = self.needed(descriptors, view, None);
        let mut shown = disclose(&least)?;
        let wider = self.needed(descriptors, view, Some(shown.view()));
        if wider != least {
            shown = disclose(&wider)?;
        }
        for descriptor in descriptors {
            self.evaluate(
                descriptor,
                Input { view: shown.view(), credential: Some(&shown), ..input },
            )
            .map_err(|failure| failure.to_string())?;
        }
        let limited = self.check_disclosure(descriptors, shown.view());
        limited
            .map(|()| shown)
            .map_err(|why| format!("{why}, and its issuer does not let it be withheld"))
    }
}

/// Which credentials an attempt may use, beside those of its signer.
#[derive(Clone, Copy)]
enum Scope {
    Own,
    WithUnbound,
    All,
}

impl Scope {
    fn takes(self, held: &Held<'_>, signer: &Identity) -> bool {
        match (self, held.holder) {
            (Self::All, _) | (Self::WithUnbound, None) => true,
            (_, holder) => holder.is_some_and(|holder| holder.did() == signer.did()),
        }
    }
}

impl<'a> Held<'a> {
    fn input(
        &self,
        index: usize,
        credential: &'a Credential,
        occasion: &Occasion<'a>,
    ) -> Input<'a> {
        let owner = Owner { did: self.holder.map(Identity::did), bound: self.holder.is_some() };
        Input {
            owner: Some(owner),
            state: self.state,
            ..Input::of(index, credential, occasion.contexts)
        }
    }
}
