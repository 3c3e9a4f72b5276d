//! Builds the web app from its lock file, in Cargo's own folder, and lists the files to embed.
//!
//! If that fails the crate is built without the app, and its pages say why. `DOCVAULT_WEB=require` makes that an error,
//! and `DOCVAULT_WEB=skip` does not try.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, io};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const LOCK_FILE: &str = "package-lock.json";
const INPUTS: [&str; 7] = [".npmrc", "index.html", "package.json", LOCK_FILE, "src", "tsconfig.json", "vite.config.ts"];
const LINES_OF_FAILURE: usize = 15;

fn main() -> Result<()> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    println!("cargo::rerun-if-env-changed=DOCVAULT_WEB");
    let outcome = match env::var("DOCVAULT_WEB").unwrap_or_default().as_str() {
        "skip" => Err("it was built with DOCVAULT_WEB=skip".into()),
        "require" => Ok(build(&out.join("app")).map_err(|error| error.to_string().replace('\n', " | "))?),
        "" => build(&out.join("app")).inspect_err(|error| warn(error.as_ref())),
        other => return Err(format!("DOCVAULT_WEB is {other:?}, and must be skip, require or empty").into()),
    };
    let code = outcome.unwrap_or_else(|error| format!("Err({:?})", error.to_string()));
    Ok(fs::write(out.join("bundle.rs"), code)?)
}

fn warn(error: &dyn Error) {
    // Installing Node often changes this, and then the next build tries again.
    println!("cargo::rerun-if-env-changed=PATH");
    for line in format!("building without the web app, because {error}").lines() {
        println!("cargo::warning={line}");
    }
}

/// Returns the code of a `Bundle`.
fn build(work: &Path) -> Result<String> {
    let source = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("..");
    for input in INPUTS {
        println!("cargo::rerun-if-changed={}", source.join(input).display());
    }
    fs::create_dir_all(work)?;
    if work.join("src").exists() {
        fs::remove_dir_all(work.join("src"))?;
    }
    for input in INPUTS {
        copy(&source.join(input), &work.join(input))?;
    }

    let (lock, installed) = (fs::read(work.join(LOCK_FILE))?, work.join("node_modules/.installed-from"));
    if fs::read(&installed).ok().as_ref() != Some(&lock) {
        npm(work, &["ci", "--omit=dev", "--prefer-offline", "--no-audit", "--fetch-retries=1"])?;
        fs::write(installed, lock)?;
    }
    npm(work, &["run", "build"])?;

    let mut assets = Vec::new();
    for entry in fs::read_dir(work.join("dist/assets"))? {
        let entry = entry?;
        assets.push(format!("({:?}, include_bytes!({:?}))", entry.file_name(), entry.path()));
    }
    assets.sort();
    let page = work.join("dist/index.html");
    Ok(format!("Ok(Bundle {{ page: include_str!({page:?}), assets: &[{}] }})", assets.join(", ")))
}

fn copy(from: &Path, to: &Path) -> io::Result<()> {
    if !from.is_dir() {
        // Not `fs::copy`, which would carry over the permissions of a read-only checkout.
        return fs::write(to, fs::read(from)?);
    }
    fs::create_dir_all(to)?;
    fs::read_dir(from)?.try_for_each(|entry| entry.and_then(|entry| copy(&entry.path(), &to.join(entry.file_name()))))
}

fn npm(work: &Path, arguments: &[&str]) -> Result<()> {
    let output = Command::new(if cfg!(windows) { "npm.cmd" } else { "npm" })
        .args(arguments)
        .current_dir(work)
        .envs([("NO_COLOR", "1"), ("npm_config_update_notifier", "false")])
        .stdin(Stdio::null())
        .output()
        .map_err(|error| format!("npm could not be started: {error}"))?;
    if output.status.success() {
        return Ok(());
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    let first_lines: Vec<_> = complaint.lines().filter(|line| !line.is_empty()).take(LINES_OF_FAILURE).collect();
    Err(format!("`npm {}` failed:\n{}", arguments.join(" "), first_lines.join("\n")).into())
}
