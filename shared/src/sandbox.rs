//! Runs the parsers in a child process, so that a panic, a hang or an appetite for memory costs only that one file.
//!
//! The child is this same program. Each direction carries frames (a length, then that many bytes): one of JSON, and
//! then any files.

use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use bytes::{Buf, Bytes};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;
use tokio::sync::Semaphore;

use crate::error::{Error, Result};
use crate::extract::{self, Attachment, ExtractError, Extracted, PageBox};

/// Marks a child, and holds its memory limit in bytes.
const CHILD_VARIABLE: &str = "DOCVAULT_PARSER_MEMORY";
/// Parsers recurse as deep as files nest.
const CHILD_STACK_BYTES: usize = 64 * 1024 * 1024;

#[derive(Clone, Copy)]
pub struct Limits {
    pub time: Duration,
    pub memory_bytes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { time: Duration::from_secs(300), memory_bytes: 4 << 30 }
    }
}

pub struct Sandbox {
    child: Option<(PathBuf, Limits)>,
    turns: Semaphore,
}

/// A file to be parsed.
#[derive(Clone)]
pub struct Input {
    pub name: String,
    pub bytes: Bytes,
    pub password: Option<String>,
}

#[derive(Serialize, Deserialize)]
enum Task {
    Read,
    Render { pages: Vec<u32>, max_side: u32 },
    FindQuote { page: u32, quote: String },
    Select { selector: String },
}

type Outcome = Result<(Value, Vec<Vec<u8>>), ExtractError>;

impl Sandbox {
    /// Parses in copies of this program, whose `main` has to start with [`serve_if_child`].
    pub fn of_this_program(limits: Limits) -> io::Result<Self> {
        // This link keeps pointing at the running program after an upgrade has replaced its file.
        let program = if cfg!(target_os = "linux") { "/proc/self/exe".into() } else { std::env::current_exe()? };
        Ok(Self::of_program(program, limits))
    }

    pub fn of_program(program: PathBuf, limits: Limits) -> Self {
        Self { child: Some((program, limits)), ..Self::in_process() }
    }

    /// Parses on a thread, which contains a panic but nothing worse.
    pub fn in_process() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self { child: None, turns: Semaphore::new(cores + 1) }
    }

    pub async fn read(&self, input: &Input) -> Result<Extracted> {
        let ((extracted, names), files): ((Extracted, Vec<String>), _) = self.run(input, Task::Read).await?;
        let attachments = names.into_iter().zip(files).map(|(name, bytes)| Attachment { name, bytes }).collect();
        Ok(Extracted { attachments, ..extracted })
    }

    /// A JPEG of each page.
    pub async fn render(&self, input: &Input, pages: &[u32], max_side: u32) -> Result<Vec<Bytes>> {
        let ((), files) = self.run(input, Task::Render { pages: pages.into(), max_side }).await?;
        Ok(files.into_iter().map(Bytes::from).collect())
    }

    pub async fn find_quote(&self, input: &Input, page: u32, quote: &str) -> Result<Vec<PageBox>> {
        Ok(self.run(input, Task::FindQuote { page, quote: quote.into() }).await?.0)
    }

    /// What a CSS selector matches in a web page, as a page of its own. `None` if it matches nothing.
    pub async fn select(&self, input: &Input, selector: &str) -> Result<Option<Bytes>> {
        let ((), mut files) = self.run(input, Task::Select { selector: selector.into() }).await?;
        Ok(files.pop().map(Bytes::from))
    }

    async fn run<T: DeserializeOwned>(&self, input: &Input, task: Task) -> Result<(T, Vec<Vec<u8>>)> {
        let _turn = self.turns.acquire().await;
        let outcome = match &self.child {
            Some((program, limits)) => run_child(program, *limits, input, &task).await?,
            None => {
                let input = input.clone();
                tokio::task::spawn_blocking(move || perform(&input, task)).await.unwrap_or_else(|_| Err(crashed()))
            }
        };
        let (value, files) = outcome?;
        Ok((serde_json::from_value(value).map_err(|_| crashed())?, files))
    }
}

fn perform(Input { name, bytes, password }: &Input, task: Task) -> Outcome {
    match task {
        Task::Read => {
            let mut extracted = extract::read(name, bytes, password.as_deref())?;
            let attachments = std::mem::take(&mut extracted.attachments);
            let (names, files): (Vec<_>, _) = attachments.into_iter().map(|file| (file.name, file.bytes)).unzip();
            Ok((json!([extracted, names]), files))
        }
        Task::Render { pages, max_side } => {
            Ok((Value::Null, extract::render(name, bytes, password.as_deref(), &pages, max_side)?))
        }
        Task::Select { selector } => {
            Ok((Value::Null, extract::select(bytes, &selector)?.map(String::into_bytes).into_iter().collect()))
        }
        Task::FindQuote { page, quote } => Ok((json!(extract::quote_boxes(bytes, page, &quote)?), Vec::new())),
    }
}

async fn run_child(program: &PathBuf, limits: Limits, input: &Input, task: &Task) -> Result<Outcome> {
    let failed = |error: io::Error| Error::Internal(format!("the parser could not be run: {error}"));
    let mut child = tokio::process::Command::new(program)
        // A parser has no business with this process's credentials.
        .env_clear()
        .env(CHILD_VARIABLE, limits.memory_bytes.to_string())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        // A panic's message may quote the file.
        .stderr(Stdio::null())
        .kill_on_drop(true)
        .spawn()
        .map_err(failed)?;
    let stdin = child.stdin.take();
    let request = json!([input.name, input.password, task]).to_string();
    let send = async {
        let mut stdin = stdin.ok_or(io::ErrorKind::BrokenPipe)?;
        for frame in [request.as_bytes(), &input.bytes] {
            stdin.write_u64(frame.len() as u64).await?;
            stdin.write_all(frame).await?;
        }
        io::Result::Ok(())
    };
    // A child that stops reading has died, and its exit status says so.
    let exchange = async { tokio::join!(send, child.wait_with_output()).1 };
    let Ok(output) = tokio::time::timeout(limits.time, exchange).await else {
        let seconds = limits.time.as_secs();
        return Ok(Err(ExtractError::OverLimit(format!("reading the file took more than the limit of {seconds} s"))));
    };
    let output = output.map_err(failed)?;
    if was_asked_to_stop(output.status) {
        return Err(Error::Internal("the parser was stopped from outside".into()));
    }
    let reply = output.status.success().then(|| read_reply(Bytes::from(output.stdout).reader()).ok());
    Ok(reply.flatten().unwrap_or_else(|| Err(crashed())))
}

/// Ctrl-C reaches the children too, and is no fault of their files.
#[cfg(unix)]
fn was_asked_to_stop(status: std::process::ExitStatus) -> bool {
    use rustix::process::Signal;
    let signal = std::os::unix::process::ExitStatusExt::signal(&status);
    [Signal::HUP, Signal::INT, Signal::TERM].iter().any(|stop| signal == Some(stop.as_raw()))
}

#[cfg(not(unix))]
fn was_asked_to_stop(_: std::process::ExitStatus) -> bool {
    false
}

fn crashed() -> ExtractError {
    ExtractError::Damaged("its reader crashed, or ran out of memory".into())
}

fn read_reply(mut from: impl Read) -> io::Result<Outcome> {
    match serde_json::from_slice::<Result<(Value, usize), ExtractError>>(&read_frame(&mut from)?)? {
        Ok((value, files)) => Ok(Ok((value, (0..files).map(|_| read_frame(&mut from)).collect::<io::Result<_>>()?))),
        Err(error) => Ok(Err(error)),
    }
}

fn read_frame(from: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut length = [0; 8];
    from.read_exact(&mut length)?;
    let length = u64::from_be_bytes(length);
    let mut frame = Vec::new();
    frame.try_reserve_exact(length as usize)?;
    from.take(length).read_to_end(&mut frame)?;
    Ok(frame)
}

/// In a child that a [`Sandbox`] started, does its one task and exits. Anywhere else, returns at once.
pub fn serve_if_child() {
    let Some(memory_bytes) = std::env::var(CHILD_VARIABLE).ok().and_then(|bytes| bytes.parse().ok()) else { return };
    limit_memory(memory_bytes);
    let worker = std::thread::Builder::new().stack_size(CHILD_STACK_BYTES).spawn(serve);
    let served = worker.is_ok_and(|worker| matches!(worker.join(), Ok(Ok(()))));
    std::process::exit(i32::from(!served));
}

fn serve() -> io::Result<()> {
    let mut stdin = io::stdin().lock();
    let (name, password, task) = serde_json::from_slice(&read_frame(&mut stdin)?)?;
    // Someone is waiting for a picture or a quote's place, but reading belongs to an import.
    if matches!(task, Task::Read) {
        crate::priority::give_way();
    }
    let (head, files) = match perform(&Input { name, password, bytes: read_frame(&mut stdin)?.into() }, task) {
        Ok((value, files)) => (Ok((value, files.len())), files),
        Err(error) => (Err(error), Vec::new()),
    };
    let mut stdout = io::stdout().lock();
    for frame in std::iter::once(serde_json::to_vec(&head)?).chain(files) {
        stdout.write_all(&(frame.len() as u64).to_be_bytes())?;
        stdout.write_all(&frame)?;
    }
    stdout.flush()
}

#[cfg(unix)]
fn limit_memory(bytes: u64) {
    use rustix::process::{Resource, Rlimit, setrlimit};
    // These fail only where the limit is lower already, or the system has no such limit.
    let _ = setrlimit(Resource::Data, Rlimit { current: Some(bytes), maximum: Some(bytes) });
    let _ = setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
}

#[cfg(not(unix))]
fn limit_memory(_: u64) {}
