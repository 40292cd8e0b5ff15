//! What commands read from their environment, and how they print.

use std::io::Write;

use crate::config::Secret;

/// The secret in an environment variable.
pub(super) fn secret(name: &str) -> Result<Option<Secret>, String> {
    match std::env::var(name) {
        Ok(value) if value.trim().is_empty() => Err(format!("{name} is set but empty")),
        Ok(value) => Ok(Some(value.into())),
        Err(std::env::VarError::NotPresent) => Ok(None),
        Err(std::env::VarError::NotUnicode(_)) => Err(format!("{name} is not valid UTF-8")),
    }
}

/// Prints a line. A reader that has gone away, as `head` does, is no reason to fail.
pub(super) fn say(line: impl std::fmt::Display) {
    drop(writeln!(std::io::stdout(), "{line}"));
}

/// Prints a link's QR code.
pub(super) fn say_qr(link: &str) -> Result<(), String> {
    let colour = std::io::IsTerminal::is_terminal(&std::io::stdout());
    crate::base::qr::Qr::new(link).map(|qr| say(qr.terminal(colour))).map_err(|error| error.message)
}

/// Starts to listen for Ctrl-C and SIGTERM, and resolves when either comes.
pub(super) fn stop_signal() -> Result<impl Future<Output = ()>, String> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let listen =
            |kind| signal(kind).map_err(|error| format!("signals cannot be handled: {error}"));
        let (mut interrupt, mut terminate) =
            (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
        Ok(async move {
            tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
        })
    }
    #[cfg(not(unix))]
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
