//! Finds the files that `add` was pointed at, and gives each its path in the vault.

use std::collections::{BTreeMap, HashMap};
use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};

use anyhow::Context;
use walkdir::{DirEntry, WalkDir};

pub struct Found {
    /// Each file on disk, with its path in the vault.
    pub files: BTreeMap<PathBuf, String>,
    /// What could not be looked into.
    pub faults: Vec<String>,
    /// Whether no fault may hide a file. A broken link or a loop hides none.
    pub is_whole: bool,
}

/// A path is relative to the current folder where it lies inside it, and otherwise starts with the name that was given.
/// Inside folders, hidden files and the vault's own folder are passed over.
pub fn find(roots: &[PathBuf], vault_folder: Option<&Path>) -> anyhow::Result<Found> {
    let here = std::env::current_dir()?.canonicalize()?;
    let vault_folder = vault_folder.and_then(|folder| folder.canonicalize().ok());
    let mut found = Found { files: BTreeMap::new(), faults: Vec::new(), is_whole: true };
    for given in roots {
        let root = given.canonicalize().with_context(|| given.display().to_string())?;
        let base =
            if root.starts_with(&here) && here.parent().is_some() { &here } else { root.parent().unwrap_or(&root) };
        let is_wanted = |entry: &DirEntry| {
            entry.depth() == 0 || !(is_clutter(entry) || Some(entry.path()) == vault_folder.as_deref())
        };
        for entry in WalkDir::new(&root).follow_links(true).into_iter().filter_entry(is_wanted) {
            match entry {
                Ok(entry) if entry.file_type().is_file() => {
                    found.files.insert(entry.path().into(), vault_path(entry.path().strip_prefix(base)?));
                }
                Ok(_) => {}
                Err(error) => {
                    found.is_whole &= error.io_error().is_none_or(|error| error.kind() == ErrorKind::NotFound);
                    found.faults.push(error.to_string());
                }
            }
        }
    }
    tell_namesakes_apart(&mut found.files);
    Ok(found)
}

/// Two files with one path would become two versions of one document.
fn tell_namesakes_apart(files: &mut BTreeMap<PathBuf, String>) {
    let mut uses = HashMap::<String, usize>::new();
    files.values().for_each(|path| *uses.entry(path.clone()).or_default() += 1);
    files.iter_mut().filter(|(_, path)| uses[*path] > 1).for_each(|(file, path)| *path = vault_path(file));
}

fn vault_path(path: &Path) -> String {
    let names = path.components().filter(|part| matches!(part, Component::Normal(_)));
    names.map(|name| name.as_os_str().to_string_lossy()).collect::<Vec<_>>().join("/")
}

/// Hidden files, Office's lock files, and what Windows and macOS leave in folders.
fn is_clutter(entry: &DirEntry) -> bool {
    let name = entry.file_name().to_string_lossy();
    name.starts_with('.') || name.starts_with("~$") || matches!(&*name, "Thumbs.db" | "desktop.ini" | "__MACOSX")
}
