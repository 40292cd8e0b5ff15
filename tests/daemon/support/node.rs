//! The binary as a child process, and a client of its ports.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::ops::Deref;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};
use ureq::http::{HeaderMap, Request};

use super::{encoded, free_port, postgres, text, until};

pub const TOKEN: &str = "the-admin-token";

/// The binary, with none of the caller's settings.
pub fn binary() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_nuncio"));
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("NUNCIO_")) {
        command.env_remove(name);
    }
    command
}

#[derive(Debug)]
pub struct Response {
    pub status: u16,
    pub headers: HeaderMap,
    pub bytes: Vec<u8>,
    /// Null unless the body is JSON.
    pub json: Value,
}

impl Response {
    #[track_caller]
    pub fn is(self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.text());
        self.json
    }

    /// Asserts the status, and that the error has a code and names `cause`.
    #[track_caller]
    pub fn refused(self, status: u16, cause: &str) -> Value {
        let body = self.is(status);
        assert!(
            body["code"].is_string() && text(&body["error"]).contains(cause),
            "expected `{cause}` in {body}"
        );
        body
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes).into_owned()
    }
}

#[derive(Clone)]
pub struct Api {
    pub url: String,
    token: Option<String>,
}

impl Api {
    pub fn new(url: &str, token: Option<&str>) -> Self {
        Self { url: url.to_owned(), token: token.map(str::to_owned) }
    }

    pub fn send(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Response {
        let (head, mut body) = self.open(method, path, headers, body).into_parts();
        let bytes = body.with_config().limit(u64::MAX).read_to_vec().unwrap();
        Response {
            status: head.status.as_u16(),
            headers: head.headers,
            json: serde_json::from_slice(&bytes).unwrap_or_default(),
            bytes,
        }
    }

    /// A response whose body has not been read.
    pub fn open(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> ureq::http::Response<ureq::Body> {
        let mut request = Request::builder().method(method).uri(format!("{}{path}", self.url));
        if let Some(token) = &self.token {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        let request =
            headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        let config =
            ureq::Agent::config_builder().http_status_as_error(false).proxy(None).max_redirects(0);
        config.build().new_agent().run(request.body(body).unwrap()).unwrap()
    }

    pub fn call(&self, method: &str, path: &str, body: &Value) -> Response {
        self.send(method, path, &[], body.to_string().as_bytes())
    }

    pub fn get(&self, path: &str) -> Response {
        self.send("GET", path, &[], b"")
    }

    pub fn post(&self, path: &str, body: Value) -> Response {
        self.call("POST", path, &body)
    }

    pub fn put(&self, path: &str, body: Value) -> Response {
        self.call("PUT", path, &body)
    }

    pub fn delete(&self, path: &str) -> Response {
        self.send("DELETE", path, &[], b"")
    }

    /// The items of a list, which stand under the last word of its path.
    #[track_caller]
    pub fn list(&self, path: &str, filter: &str) -> Vec<Value> {
        let mut page =
            self.get(&format!("{path}?pageSize=1000&filter={}", encoded(filter))).is(200);
        serde_json::from_value(page[path.rsplit('/').next().unwrap()].take()).unwrap()
    }

    /// Waits for an item that passes `filter`, and returns the newest.
    #[track_caller]
    pub fn wait_for(&self, path: &str, filter: &str) -> Value {
        until(&format!("{path} with {filter}"), || self.list(path, filter).pop())
    }

    /// Accepts, declines or counters an exchange.
    pub fn decide(&self, exchange: &Value, decision: &str, body: Value) -> Response {
        self.post(&format!("/v1/exchanges/{}/{decision}", text(&exchange["id"])), body)
    }

    pub fn submit(&self, token: &str) -> Response {
        self.put("/v1/presentations/submissions", json!({"presentationJwt": token}))
    }

    pub fn review(&self, submission: &str, body: Value) -> Response {
        self.put(&format!("/v1/presentations/submissions/{submission}/review"), body)
    }

    pub fn invite(&self, options: Value) -> Value {
        self.post("/v1/invitations", options).is(201)
    }

    /// A client with a new token of `role`.
    pub fn with_role(&self, role: &str) -> Self {
        let made =
            self.post("/v1/tokens", json!({"name": format!("a {role}"), "role": role})).is(201);
        Self::new(&self.url, made["token"].as_str())
    }
}

pub struct Node {
    /// The DIDComm port.
    pub public: Api,
    admin: Api,
    dir: tempfile::TempDir,
    child: Option<Child>,
}

impl Node {
    pub fn start() -> Self {
        Self::with_config("")
    }

    pub fn with_config(toml: &str) -> Self {
        let mut node = Self::stopped(toml);
        node.restart();
        node
    }

    /// One that has not been started, on the database that the suite is run with.
    pub fn stopped(toml: &str) -> Self {
        match postgres::server() {
            Some(_) => Self::on_sqlite("").on_postgres(&postgres::new_database(), toml),
            None => Self::on_sqlite(toml),
        }
    }

    pub fn on_sqlite(toml: &str) -> Self {
        let url = || format!("http://127.0.0.1:{}", free_port());
        let node = Self {
            public: Api::new(&url(), None),
            admin: Api::new(&url(), Some(TOKEN)),
            dir: tempfile::tempdir().unwrap(),
            child: None,
        };
        std::fs::write(node.dir.path().join("nuncio.toml"), toml).unwrap();
        node.forget_log();
        node
    }

    /// Gives it other settings, and the key that all test nodes share unless it has one.
    pub fn on_postgres(self, url: &str, toml: &str) -> Self {
        std::fs::write(
            self.dir.path().join("nuncio.toml"),
            format!("database_url = \"{url}\"\n{toml}"),
        )
        .unwrap();
        std::fs::create_dir_all(self.data_dir()).unwrap();
        let key = self.data_dir().join("store.key");
        if !key.exists() {
            std::fs::write(key, nuncio_did::encoding::base58([7; 32])).unwrap();
        }
        self
    }

    /// A subcommand, with this node's settings.
    pub fn command(&self, name: &str) -> Command {
        let mut command = binary();
        command.args([name, "--config", "nuncio.toml"]).current_dir(&self.dir);
        command
    }

    /// Runs a client command against it. Returns whether it succeeded, and all that it printed.
    pub fn run(&self, arguments: &[&str]) -> (bool, String) {
        let mut command = binary();
        command.args(arguments).args(["--admin-url", &self.url]).env("NUNCIO_ADMIN_TOKEN", TOKEN);
        let output = command.current_dir(&self.dir).output().unwrap();
        (
            output.status.success(),
            String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        )
    }

    /// The same, for a command that must succeed.
    #[track_caller]
    pub fn ran(&self, arguments: &[&str]) -> String {
        let (succeeded, output) = self.run(arguments);
        assert!(succeeded, "{arguments:?}: {output}");
        output
    }

    /// Writes a file where its commands run, and returns its name.
    pub fn file<'n>(&self, name: &'n str, content: impl ToString) -> &'n str {
        std::fs::write(self.dir.path().join(name), content.to_string()).unwrap();
        name
    }

    pub fn serve(&self) -> Command {
        let mut command = self.command("serve");
        command.args(["--log-level", "debug"]).env("NUNCIO_ADMIN_TOKEN", TOKEN);
        command.args(["--listen", &self.public.url[7..], "--admin-listen", &self.admin.url[7..]]);
        command
    }

    /// Kills the process, if it runs, and starts it again on the same ports and data.
    pub fn restart(&mut self) {
        self.launch(self.serve());
    }

    /// The same, from a shell that has run `script`.
    pub fn restart_under(&mut self, script: &str) {
        let (serve, mut shell) = (self.serve(), Command::new("sh"));
        shell
            .args(["-c", &format!("{script}; exec \"$@\""), "sh"])
            .arg(serve.get_program())
            .args(serve.get_args());
        for (name, value) in serve.get_envs() {
            match value {
                Some(value) => shell.env(name, value),
                None => shell.env_remove(name),
            };
        }
        self.launch(shell);
    }

    /// Errors that have been logged so far do not fail the test.
    pub fn forget_log(&self) {
        std::fs::write(self.dir.path().join("log"), "").unwrap();
    }

    fn launch(&mut self, mut command: Command) {
        self.kill();
        let log = File::options().append(true).open(self.dir.path().join("log")).unwrap();
        let child = self.child.insert(
            command.current_dir(&self.dir).stdout(Stdio::piped()).stderr(log).spawn().unwrap(),
        );
        let ready = BufReader::new(child.stdout.take().unwrap())
            .lines()
            .any(|line| line.unwrap().contains("Admin token"));
        assert!(ready, "it did not start: {}", self.log());
    }

    /// On Unix this is SIGKILL.
    pub fn kill(&mut self) {
        if let Some(mut child) = self.child.take() {
            child.kill().unwrap();
            child.wait().unwrap();
        }
    }

    pub fn data_dir(&self) -> PathBuf {
        self.dir.path().join("nuncio-data")
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.dir.path().join("log")).unwrap()
    }

    /// Connects to `inviter`. Returns our id of the connection and the inviter's.
    pub fn connect(&self, inviter: &Self, options: Value) -> (String, String) {
        let invitation = inviter.invite(options);
        let ours = self.post("/v1/connections", json!({"url": invitation["shortUrl"]})).is(201);
        let theirs = inviter
            .wait_for("/v1/connections", &format!("invitation_id={}", text(&invitation["id"])));
        (text(&ours["id"]).to_owned(), text(&theirs["id"]).to_owned())
    }
}

impl Deref for Node {
    type Target = Api;

    fn deref(&self) -> &Api {
        &self.admin
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            let log = self.log();
            log.lines()
                .filter(|line| !line.contains(" answered "))
                .take(40)
                .for_each(|line| eprintln!("{line}"));
        } else {
            assert!(
                !self.log().contains("panicked") && !self.log().contains("ERROR"),
                "{}",
                self.log()
            );
        }
    }
}
