//! Named checks and their results.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::fault::Fault;

/// How a check came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    /// It was made and holds.
    Passed,
    /// It was made and does not hold.
    Failed,
    /// It was not made; the detail says why.
    Skipped,
}

/// One thing that verification looked at.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Check {
    /// A fixed name, such as `holder_binding`.
    pub name: String,
    /// How it came out.
    pub result: Outcome,
    /// What was found, in words.
    pub detail: String,
}

/// The checks of one verification, in the order they were made.
#[derive(Clone, Debug, Default)]
pub struct Checks {
    list: Vec<Check>,
    passing: bool,
}

impl Checks {
    /// Records a pass or a failure, each with its detail.
    pub fn record(&mut self, name: &str, result: Result<impl Into<String>, impl ToString>) {
        match result {
            Ok(detail) => self.push(name, Outcome::Passed, detail.into()),
            Err(detail) => self.fail(name, detail),
        }
    }

    /// Records a pass.
    pub fn pass(&mut self, name: &str, detail: impl Into<String>) {
        self.push(name, Outcome::Passed, detail.into());
    }

    /// Records a failure.
    pub fn fail(&mut self, name: &str, detail: impl ToString) {
        self.push(name, Outcome::Failed, detail.to_string());
    }

    /// Records a check that was not made.
    pub fn skip(&mut self, name: &str, detail: impl Into<String>) {
        self.push(name, Outcome::Skipped, detail.into());
    }

    /// Turns a failure of the check `name` into a check that was not made.
    pub fn waive(&mut self, name: &str, detail: &str) {
        let failed = |check: &&mut Check| check.name == name && check.result == Outcome::Failed;
        for check in self.list.iter_mut().filter(failed) {
            (check.result, check.detail) = (Outcome::Skipped, detail.into());
        }
    }

    /// Records a failure, which may have come from something that was unreachable.
    pub fn fault(&mut self, name: &str, fault: Fault) {
        self.passing |= fault.is_passing();
        self.fail(name, fault);
    }

    /// Records a pass with `detail`, or the fault. Returns what the check found.
    pub fn settle<T>(&mut self, name: &str, detail: &str, result: Result<T, Fault>) -> Option<T> {
        result.inspect(|_| self.pass(name, detail)).map_err(|fault| self.fault(name, fault)).ok()
    }

    /// Whether the same input may verify later: nothing failed but what was unreachable.
    pub fn is_passing(&self) -> bool {
        self.passing
            && self.list.iter().filter(|check| check.result == Outcome::Failed).count() == 1
    }

    /// The first check that failed.
    pub fn failure(&self) -> Option<&Check> {
        self.list.iter().find(|check| check.result == Outcome::Failed)
    }

    /// Whether the check `name` was made and holds.
    pub fn passed(&self, name: &str) -> bool {
        self.list.iter().any(|check| check.name == name && check.result == Outcome::Passed)
    }

    /// Each check so far, in the order in which they were made.
    pub fn list(&self) -> &[Check] {
        &self.list
    }

    fn push(&mut self, name: &str, result: Outcome, detail: String) {
        self.list.push(Check { name: name.to_owned(), result, detail });
    }
}
