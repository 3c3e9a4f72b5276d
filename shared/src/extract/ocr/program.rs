//! Runs the `tesseract` program, with a deadline.

use std::env;
use std::io::{self, Seek, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::{Arc, OnceLock, mpsc};
use std::thread;
use std::time::Instant;

use super::OcrError;
use crate::extract::picture::Raster;

/// Names the languages to read, as Tesseract does: `eng+jpn`.
const LANGUAGES_VARIABLE: &str = "DOCVAULT_OCR_LANGUAGES";
/// Each further language slows every page down.
const MOST_LANGUAGES: usize = 5;
/// What is used out of a larger set, in order of preference.
const USUAL_LANGUAGES: [&str; MOST_LANGUAGES] = ["eng", "deu", "fra", "spa", "nld"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    /// Columns and pictures are looked for first.
    Analysed = 3,
    /// Each line is read right across the page.
    Rows = 6,
}

#[derive(Clone, Debug)]
pub struct Program {
    path: PathBuf,
    languages: Arc<OnceLock<String>>,
}

impl Program {
    pub fn find() -> Option<Self> {
        let name = format!("tesseract{}", env::consts::EXE_SUFFIX);
        let folders = env::var_os("PATH")?;
        let mut paths = env::split_paths(&folders).filter(|folder| folder.is_absolute()).map(|path| path.join(&name));
        Some(Self { path: paths.find(|path| path.is_file())?, languages: Arc::default() })
    }

    /// Gives the table of words that Tesseract finds on a grey `page`.
    pub fn run(&self, page: &Raster, layout: Layout, deadline: Instant) -> Result<String, OcrError> {
        // The file has no name, so no picture of a document is left behind if this process is killed.
        let mut input = tempfile::tempfile()?;
        write!(input, "P5\n{} {}\n255\n", page.width, page.height)?;
        input.write_all(&page.samples)?;
        input.rewind()?;
        let mut command = Command::new(&self.path);
        command.args(["stdin", "stdout", "-l", self.languages(deadline)?, "--psm", &(layout as u8).to_string()]);
        output(command.args(["-c", "tessedit_create_tsv=1"]).stdin(input), deadline)
    }

    fn languages(&self, deadline: Instant) -> Result<&str, OcrError> {
        if let Some(languages) = self.languages.get() {
            return Ok(languages);
        }
        let languages = match env::var(LANGUAGES_VARIABLE) {
            Ok(languages) if !languages.is_empty() => languages,
            _ => {
                let listing = output(Command::new(&self.path).arg("--list-langs").stdin(Stdio::null()), deadline)?;
                choose_languages(&listing).ok_or(OcrError::NoLanguage)?
            }
        };
        Ok(self.languages.get_or_init(|| languages))
    }
}

/// Whoever installs a few languages wants them all. A package of every language says nothing about what is wanted.
pub fn choose_languages(listing: &str) -> Option<String> {
    let is_language = |name: &&str| !name.contains([' ', '/']) && !["", "osd", "equ", "snum"].contains(name);
    let mut installed: Vec<&str> = listing.lines().map(str::trim).filter(is_language).collect();
    installed.sort_by_key(|name| USUAL_LANGUAGES.iter().position(|usual| usual == name).unwrap_or(usize::MAX));
    installed.truncate(MOST_LANGUAGES);
    (!installed.is_empty()).then(|| installed.join("+"))
}

pub fn output(command: &mut Command, deadline: Instant) -> Result<String, OcrError> {
    // Tesseract's own threads make it slower, and far slower when several pages are read at once.
    let mut child = command.env("OMP_THREAD_LIMIT", "1").stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let stdout = child.stdout.take();
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(stdout.map_or(Ok(String::new()), io::read_to_string)));
    let Ok(text) = receiver.recv_timeout(deadline.saturating_duration_since(Instant::now())) else {
        child.kill()?;
        child.wait()?;
        return Err(OcrError::TimedOut);
    };
    let status = child.wait()?;
    if status.success() { Ok(text?) } else { Err(OcrError::Failed(status)) }
}
