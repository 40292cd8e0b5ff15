//! A credential or a presentation of any format, once it has been read.

pub(crate) mod credential;
pub(crate) mod format;
pub(crate) mod presentation;
pub(crate) mod view;
