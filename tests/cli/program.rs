//! Runs the binary on a scratch folder, with nothing of the caller's environment but `PATH`.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_docvault");
const SERVE: [&str; 3] = ["serve", "--listen", "127.0.0.1:0"];

pub fn in_project(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path).to_str().unwrap().into()
}

pub struct Program {
    folder: tempfile::TempDir,
    pub environment: Vec<(&'static str, String)>,
}

/// Killed when it is dropped.
pub struct Server {
    pub process: Child,
    pub url: String,
    /// The second line that it printed.
    pub invitation: String,
}

impl Program {
    /// Without embeddings, which most tests have no use for.
    pub fn new() -> Self {
        let environment = vec![("DOCVAULT_EMBED_MODEL", "none".into()), ("PATH", std::env::var("PATH").unwrap())];
        Self { folder: tempfile::tempdir().unwrap(), environment }
    }

    pub fn with(mut self, name: &'static str, value: &str) -> Self {
        self.environment.push((name, value.into()));
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn command(&self, args: &[&str]) -> Command {
        self.command_of(BINARY, args)
    }

    fn command_of(&self, program: &str, args: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.folder.path()).env_clear().env("DOCVAULT_DATA", self.path("vault"));
        command.envs(self.environment.iter().cloned()).args(args);
        command
    }

    pub fn run(&self, args: &[&str]) -> Output {
        self.command(args).output().unwrap()
    }

    pub fn prints(&self, args: &[&str]) -> String {
        let output = self.run(args);
        assert!(output.status.success(), "{args:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn json(&self, args: &[&str]) -> Value {
        serde_json::from_str(&self.prints(&[args, &["--json"]].concat())).unwrap()
    }

    /// The exit code and standard error of a run that prints no result.
    pub fn fails(&self, args: &[&str]) -> (i32, String) {
        let output = self.run(args);
        assert_eq!(String::from_utf8_lossy(&output.stdout), "");
        (output.status.code().unwrap(), String::from_utf8(output.stderr).unwrap())
    }

    /// Its log goes to `server.log`.
    pub fn serve(&self) -> Server {
        let log = std::fs::File::options().create(true).append(true).open(self.path("server.log")).unwrap();
        Self::start(self.command(&SERVE).stderr(log))
    }

    /// No file of its can grow beyond `bytes`, which is as near to a full disk as a test without privileges comes.
    pub fn serve_with_room_for(&self, bytes: usize) -> Server {
        let script = format!("trap '' XFSZ; ulimit -f {}; exec \"$0\" \"$@\"", bytes / 512);
        Self::start(self.command_of("sh", &["-c", &script, BINARY]).args(SERVE).stderr(Stdio::null()))
    }

    fn start(server: &mut Command) -> Server {
        let mut process = server.stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(process.stdout.take().unwrap()).lines().map(Result::unwrap);
        let url = lines.next().unwrap().split_whitespace().last().unwrap().into();
        Server { url, invitation: lines.next().unwrap(), process }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}

/// One field of each item of a list.
pub fn column<'a>(items: &'a Value, field: &str) -> Vec<&'a str> {
    items.as_array().unwrap().iter().map(|item| item[field].as_str().unwrap()).collect()
}
