//! The folder that holds a vault: `table.sqlite`, `queue.sqlite`, `blobs/`, a secret for links, and `docvault.toml`.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

use crate::clock::Clock;
use crate::error::{Error, Result};
use crate::ids::random_id;
use crate::settings::{Settings, Source};
use crate::store::LinkSigner;
use crate::store::local::{Folder, SqliteQueue, SqliteTable};
use crate::vault::Stores;

pub struct DataFolder(PathBuf);

impl DataFolder {
    /// Nothing is made until the stores are opened.
    pub fn new(path: PathBuf) -> Self {
        Self(path)
    }

    /// In the user's data folder.
    pub fn usual() -> Option<Self> {
        dirs::data_dir().map(|data| Self(data.join("docvault")))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Each setting from `first` if it has it, and otherwise from `docvault.toml`, where `DOCVAULT_CHAT_MODEL` may
    /// also be written `chat_model`.
    pub fn settings(&self, first: &Source) -> Result<Settings> {
        let path = self.0.join("docvault.toml");
        let text = match fs::read_to_string(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
            text => text.map_err(|error| self.unusable(error))?,
        };
        let invalid = |why: String| Error::bad_request(format!("{}: {why}", path.display()));
        let text = text.trim_start_matches('\u{FEFF}');
        // The parser's full message quotes the line, which may hold a key.
        let table: toml::Table = text.parse().map_err(|error: toml::de::Error| {
            let line =
                text.bytes().take(error.span().map_or(0, |span| span.start)).filter(|&byte| byte == b'\n').count() + 1;
            invalid(format!("line {line}: {}", error.message()))
        })?;
        let short = |name: &str| name.to_uppercase().trim_start_matches("DOCVAULT_").to_owned();
        let unread =
            Mutex::new(table.iter().map(|(name, value)| (short(name), (name, value))).collect::<HashMap<_, _>>());
        let settings = Settings::read(&Source(&|name| {
            let value = unread.lock().remove(&short(name)).map(|(_, value)| value);
            first.text(name).or_else(|| value.map(as_setting))
        }))?;
        match unread.into_inner().into_values().next() {
            Some((name, _)) if ["JWT_", "JWKS_", "SIGN_IN_"].iter().any(|start| short(name).starts_with(start)) => {
                Err(invalid(format!("{name} is misspelt, or needs jwt_issuer to be set")))
            }
            Some((name, _)) => Err(invalid(format!("{name} is not a setting that this file can hold"))),
            None => Ok(settings),
        }
    }

    /// Opens the stores, making them if they are new. Any number of processes may have them open.
    pub fn stores(&self, clock: Clock) -> Result<Stores> {
        self.create().map_err(|error| self.unusable(error))?;
        let table = SqliteTable::open(&self.0.join("table.sqlite"), clock.clone())?;
        let signer = LinkSigner::new(&self.link_secret().map_err(|error| self.unusable(error))?, clock.clone());
        Ok(Stores {
            table: Arc::new(table),
            queue: Arc::new(SqliteQueue::open(&self.0.join("queue.sqlite"), clock.clone())?),
            blobs: Arc::new(Folder::open(&self.0.join("blobs"), signer.clone())?),
            vectors: None,
            links: Some(signer),
            clock,
        })
    }

    /// Marks the folder as served for as long as the returned file is open.
    pub fn mark_as_served(&self, url: &str) -> Result<File> {
        fs::write(self.0.join("server.url"), url).map_err(|error| self.unusable(error))?;
        let lock = self.server_lock().and_then(|lock| lock.lock_shared().map(|()| lock));
        lock.map_err(|error| self.unusable(error))
    }

    /// Whether a server is doing this folder's jobs. A command leaves them to it, so that its settings are the ones used.
    pub fn is_served(&self) -> bool {
        self.server_lock().is_ok_and(|lock| lock.try_lock().is_err())
    }

    /// Where the last server to start listens, if one is running.
    pub fn server_url(&self) -> Option<String> {
        fs::read_to_string(self.0.join("server.url")).ok().filter(|_| self.is_served())
    }

    fn server_lock(&self) -> io::Result<File> {
        File::options().create(true).truncate(false).write(true).read(true).open(self.0.join("server.lock"))
    }

    fn create(&self) -> io::Result<()> {
        let mut builder = fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(&self.0)
    }

    fn link_secret(&self) -> io::Result<Vec<u8>> {
        let path = self.0.join("link.secret");
        if !path.exists() {
            let mut new = tempfile::NamedTempFile::new_in(&self.0)?;
            write!(new, "{}{}", random_id(), random_id())?;
            new.as_file().sync_all()?;
            // If another process was first, its secret stands.
            match new.persist_noclobber(&path) {
                Err(refused) if refused.error.kind() != ErrorKind::AlreadyExists => return Err(refused.error),
                _ => {}
            }
        }
        fs::read(path)
    }

    fn unusable(&self, error: io::Error) -> Error {
        Error::Internal(format!("the data folder {} cannot be used: {error}", self.0.display()))
    }
}

/// A value as it would be written in the environment.
fn as_setting(value: &toml::Value) -> String {
    match value {
        toml::Value::String(text) => text.clone(),
        toml::Value::Integer(number) => number.to_string(),
        toml::Value::Float(number) => number.to_string(),
        toml::Value::Boolean(is_on) => if *is_on { "on" } else { "off" }.into(),
        toml::Value::Array(values) => values.iter().map(as_setting).collect::<Vec<_>>().join(","),
        // No setting takes one, so it is refused by name.
        other => format!("a {}", other.type_str()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn switches_and_lists_may_be_written_as_toml_has_them() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("docvault.toml"), "hot_topics = false\nallowed_hosts = ['a', 'b']").unwrap();
        let settings = DataFolder::new(folder.path().into()).settings(&Source(&|_| None)).unwrap();
        assert_eq!((settings.hot_topics.is_on(), settings.allowed_hosts), (false, vec!["a".into(), "b".into()]));
    }
}
