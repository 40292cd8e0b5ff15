//! Whom a field is about, which `is_holder`, `same_subject` and `subject_is_issuer` ask.

use std::cell::OnceCell;
use std::collections::HashMap;

use nuncio_credentials::subject_ids;
use nuncio_did::json::one_or_many;
use nuncio_did::method::key;
use nuncio_did::{canonical, did_of, same_did};
use serde_json::Value;

use crate::input::Input;

/// One subject of a credential.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    /// It has this id, or this `cnf` key.
    Named(String),
    /// It is known only as this subject of this credential.
    Unnamed(usize, usize),
}

/// The subjects of one input.
pub(crate) struct Subjects<'a> {
    input: Input<'a>,
    ids: Vec<Option<&'a str>>,
    /// By its address, the subject that each node stands under.
    places: OnceCell<HashMap<*const Value, usize>>,
}

impl<'a> Subjects<'a> {
    pub fn of(input: Input<'a>) -> Self {
        Self { ids: subject_ids(input.view), input, places: OnceCell::new() }
    }

    pub fn are_the_issuer(&self) -> bool {
        let issuer = &self.input.view["issuer"];
        let issuer = issuer.as_str().or(issuer["id"].as_str());
        self.ids.iter().all(|id| id.zip(issuer).is_some_and(|(id, issuer)| same_did(id, issuer)))
    }

    /// Whether `node` is about the holder. Where no holder is known, anyone could be.
    pub fn is_holder(&self, node: &Value) -> bool {
        let Some(owner) = self.input.owner else { return true };
        let id = self.index_of(node).and_then(|index| self.ids[index]);
        (owner.bound && self.is_single())
            || id.zip(owner.did).is_some_and(|(id, holder)| same_did(did_of(id), holder))
    }

    /// Whom `node` is about. Outside the subjects of a credential that has several, nobody.
    pub fn about(&self, node: &Value) -> Option<Subject> {
        let index = self.index_of(node)?;
        let by_key = || {
            let credential = self.input.credential.filter(|_| self.is_single())?;
            let kid = credential.confirmation_kid().map(|kid| canonical(did_of(kid)).to_owned());
            credential.confirmation_key().map(|public| key::did_of(&public)).or(kid)
        };
        let name = self.ids[index].map(|id| canonical(id).to_owned()).or_else(by_key);
        Some(name.map_or(Subject::Unnamed(self.input.index, index), Subject::Named))
    }

    /// Whether a `cnf` key can only be the one subject's. A list may have had others withheld.
    fn is_single(&self) -> bool {
        !self.input.view["credentialSubject"].is_array()
    }

    fn index_of(&self, node: &Value) -> Option<usize> {
        if self.ids.len() == 1 {
            return Some(0);
        }
        let places = self.places.get_or_init(|| {
            let roots = [self.input.view, &self.input.view["vc"]];
            let subjects =
                roots.map(|root| one_or_many(&root["credentialSubject"]).iter().enumerate());
            let (mut open, mut places) =
                (Vec::from_iter(subjects.into_iter().flatten()), HashMap::new());
            while let Some((index, value)) = open.pop() {
                places.insert(std::ptr::from_ref(value), index);
                let members = value.as_object().into_iter().flat_map(|members| members.values());
                open.extend(
                    members.chain(value.as_array().into_iter().flatten()).map(|part| (index, part)),
                );
            }
            places
        });
        places.get(&std::ptr::from_ref(node)).copied().filter(|index| *index < self.ids.len())
    }
}

/// The subject that each `same_subject` entry has been found to be about.
#[derive(Clone, Debug, Default)]
pub(crate) struct Agreement(HashMap<usize, Subject>);

impl Agreement {
    /// Notes that the entry `number` is about `subject`. False if it is about another.
    pub fn note(&mut self, number: usize, subject: &Subject) -> bool {
        self.0.entry(number).or_insert_with(|| subject.clone()) == subject
    }

    /// Notes all that `other` has. False if they differ on an entry.
    pub fn join(&mut self, other: &Self) -> bool {
        other.0.iter().all(|(number, subject)| self.note(*number, subject))
    }

    pub fn size(&self) -> usize {
        self.0.len()
    }
}
