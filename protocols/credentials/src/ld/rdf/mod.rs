//! RDF statements, which are what most suites sign, and their canonical text.

pub(super) mod canonical;
pub(super) mod form;
pub(super) mod iri;
pub(super) mod statement;
