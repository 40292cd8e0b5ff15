//! `nuncio serve`.

use std::io::IsTerminal;
use std::net::SocketAddr;

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use super::terminal::{say, secret, stop_signal};
use crate::config::{Config, DataDir, Log, LogFormat, LogLevel};
use crate::daemon::{Daemon, Secrets};

#[derive(clap::Args)]
#[command(
    after_help = "NUNCIO_ADMIN_TOKEN and NUNCIO_STORE_KEY give the secrets. Where they are unset, the first start makes them in the data directory."
)]
pub struct Args {
    #[command(flatten)]
    data: super::data::Data,
    /// The DIDComm port [default: 127.0.0.1:8080]
    #[arg(long, env = "NUNCIO_LISTEN", value_name = "ADDR")]
    listen: Option<SocketAddr>,
    /// The admin port [default: 127.0.0.1:8081]
    #[arg(long, env = "NUNCIO_ADMIN_LISTEN", value_name = "ADDR")]
    admin_listen: Option<SocketAddr>,
    /// The URL at which others reach the DIDComm port
    #[arg(long, env = "NUNCIO_PUBLIC_URL", value_name = "URL")]
    public_url: Option<String>,
    /// A private host or network that peers may make the agent contact
    #[arg(long, env = "NUNCIO_ALLOW_OUTBOUND", value_name = "HOST_OR_CIDR", value_delimiter = ',')]
    allow_outbound: Vec<String>,
    /// Grant mediation to whoever asks, without the operator
    #[arg(long, env = "NUNCIO_MEDIATOR", value_parser = clap::builder::BoolishValueParser::new())]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true", value_name = "BOOL")]
    mediator: Option<bool>,
    /// The name that invitations show
    #[arg(long, env = "NUNCIO_LABEL", value_name = "NAME")]
    label: Option<String>,
    /// How the log on standard error is written [default: text]
    #[arg(long, env = "NUNCIO_LOG_FORMAT", value_name = "FORMAT")]
    log_format: Option<LogFormat>,
    /// How much is logged [default: info]
    #[arg(long, env = "NUNCIO_LOG_LEVEL", value_name = "LEVEL")]
    log_level: Option<LogLevel>,
}

impl Args {
    fn over_file(self) -> Result<Config, String> {
        let file = self.data.over_file()?;
        let allowed: Vec<String> =
            self.allow_outbound.into_iter().filter(|entry| !entry.is_empty()).collect();
        Ok(Config {
            listen: self.listen.unwrap_or(file.listen),
            admin_listen: self.admin_listen.unwrap_or(file.admin_listen),
            public_url: self.public_url.or(file.public_url),
            allow_outbound: if allowed.is_empty() { file.allow_outbound } else { allowed },
            mediator: self.mediator.unwrap_or(file.mediator),
            label: self.label.or(file.label),
            log: Log {
                format: self.log_format.unwrap_or(file.log.format),
                level: self.log_level.unwrap_or(file.log.level),
            },
            ..file
        })
    }
}

pub async fn run(args: Args) -> Result<(), String> {
    let config = args.over_file()?;
    start_log(&config.log);
    let secrets = Secrets {
        admin_token: secret("NUNCIO_ADMIN_TOKEN")?.map(|token| token.trim().to_owned().into()),
        store_key: secret("NUNCIO_STORE_KEY")?,
    };
    let token_source = match secrets.admin_token {
        Some(_) => "from NUNCIO_ADMIN_TOKEN".to_owned(),
        None => format!("in {}", DataDir::new(&config.data_dir).admin_token_path().display()),
    };
    let stop = stop_signal()?;
    let daemon = Daemon::start(config, secrets).await?;
    say(format_args!(
        "Nuncio {} is ready.\n  DIDComm      {}\n  Public URL   {}\n  Admin        {}\n  Admin token  {token_source}",
        env!("CARGO_PKG_VERSION"),
        daemon.didcomm_url,
        daemon.agent.endpoint(),
        daemon.admin_url,
    ));
    tracing::info!(didcomm = daemon.didcomm_url, admin = daemon.admin_url, "started");
    stop.await;
    daemon.stop().await;
    tracing::info!("stopped");
    Ok(())
}

/// Libraries stay out of the log, since they do not know what must not be in it.
fn start_log(log: &Log) {
    let level = match log.level {
        LogLevel::Error => Level::ERROR,
        LogLevel::Warn => Level::WARN,
        LogLevel::Info => Level::INFO,
        LogLevel::Debug => Level::DEBUG,
    };
    let registry = tracing_subscriber::registry().with(Targets::new().with_target("nuncio", level));
    let layer = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
    match log.format {
        LogFormat::Text => registry.with(layer.with_ansi(std::io::stderr().is_terminal())).init(),
        LogFormat::Json => registry.with(layer.json().flatten_event(true)).init(),
    }
}
