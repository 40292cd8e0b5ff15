//! An HTTP server on loopback that keeps what it is sent, and answers as the test says.

use std::collections::{HashMap, VecDeque};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use super::until;

#[derive(Clone, Debug)]
pub struct Received {
    pub path: String,
    pub headers: HashMap<String, String>,
    pub body: String,
}

#[derive(Clone)]
pub enum Answer {
    /// Keeps the request, and answers 202.
    Take,
    Status(u16),
    Body(String),
    /// Answers 200 with these header lines and this body.
    With(&'static str, Vec<u8>),
    /// Answers 429 with this `Retry-After`.
    RetryAfter(&'static str),
    Redirect(String),
    /// Closes the socket without a word.
    Drop,
    /// Keeps the socket open, and never answers.
    Hang,
}

struct State {
    answer: Answer,
    /// The answers of particular paths.
    by_path: HashMap<String, Answer>,
    taken: VecDeque<Received>,
    hanging: Vec<TcpStream>,
    requests: usize,
}

pub struct Inbox {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Inbox {
    pub fn start() -> Self {
        Self::on_port(0)
    }

    pub fn on_port(port: u16) -> Self {
        let listener = until("the port", || TcpListener::bind(("127.0.0.1", port)).ok());
        let state = Arc::new(Mutex::new(State {
            answer: Answer::Take,
            by_path: HashMap::new(),
            taken: VecDeque::new(),
            hanging: Vec::new(),
            requests: 0,
        }));
        let inbox = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            state: state.clone(),
        };
        std::thread::spawn(move || {
            listener.incoming().flatten().for_each(|stream| drop(serve(stream, &state)))
        });
        inbox
    }

    pub fn answer(&self, answer: Answer) {
        self.state.lock().unwrap().answer = answer;
    }

    pub fn answer_at(&self, path: &str, answer: Answer) {
        self.state.lock().unwrap().by_path.insert(path.into(), answer);
    }

    /// How many requests have come, whatever they were answered.
    pub fn requests(&self) -> usize {
        self.state.lock().unwrap().requests
    }

    #[track_caller]
    pub fn next(&self) -> Received {
        until("a request to the inbox", || self.state.lock().unwrap().taken.pop_front())
    }
}

fn serve(mut stream: TcpStream, state: &Mutex<State>) -> std::io::Result<()> {
    let mut reader = BufReader::new(stream.try_clone()?);
    let head: Vec<String> =
        reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let Some(path) = head.first().and_then(|line| line.split(' ').nth(1)) else { return Ok(()) };
    let header = |line: &String| {
        line.split_once(": ").map(|(name, value)| (name.to_lowercase(), value.to_owned()))
    };
    let headers: HashMap<_, _> = head.iter().filter_map(header).collect();
    let mut body =
        vec![0; headers.get("content-length").map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body)?;

    let mut state = state.lock().unwrap();
    state.requests += 1;
    let (status, extra, reply) = match state.by_path.get(path).unwrap_or(&state.answer).clone() {
        Answer::Take => {
            state.taken.push_back(Received {
                path: path.to_owned(),
                headers,
                body: String::from_utf8(body).unwrap(),
            });
            (202, String::new(), Vec::new())
        }
        Answer::Status(status) => (status, String::new(), Vec::new()),
        Answer::Body(reply) => (200, String::new(), reply.into_bytes()),
        Answer::With(headers, reply) => (200, format!("{headers}\r\n"), reply),
        Answer::Redirect(location) => (307, format!("location: {location}\r\n"), Vec::new()),
        Answer::RetryAfter(when) => (429, format!("retry-after: {when}\r\n"), Vec::new()),
        Answer::Drop => return Ok(()),
        Answer::Hang => {
            state.hanging.push(stream);
            return Ok(());
        }
    };
    drop(state);
    write!(
        stream,
        "HTTP/1.1 {status} X\r\nconnection: close\r\n{extra}content-length: {}\r\n\r\n",
        reply.len()
    )?;
    stream.write_all(&reply)
}
