//! What is done to one path, and what the vault has promised about it by its answers.
//!
//! A request that failed, or that died with its process, may or may not have taken effect. So each promise is a set of
//! possibilities: sending a request widens it, and an acknowledgement narrows it again.

use std::collections::{BTreeMap, BTreeSet};

use docvault_shared::ids::sha256;
use serde_json::{Value, json};

use crate::support::{TestVault, User, id_of};

#[derive(Clone, Copy, Debug)]
pub enum Act {
    /// A text that no other upload has.
    Upload(u32),
    Retitle(u32),
    Restrict(u8),
    Reprocess,
    Delete,
    Restore,
    Purge,
}

pub struct Promises {
    pub path: String,
    /// From the last acknowledged upload.
    id: Option<String>,
    sent: Vec<u32>,
    may_hold: BTreeSet<u32>,
    may_be_live: bool,
    may_be_gone: bool,
    /// Empty while the title is the classifier's.
    may_be_titled: BTreeSet<String>,
    /// The acknowledged uploads by version, since a purge was last asked for.
    versions: BTreeMap<u64, u32>,
    purged: Vec<String>,
}

pub fn word(upload: u32) -> String {
    format!("tag{upload}z")
}

fn text(upload: u32) -> String {
    format!("Delivery note\n\nThe crate {} came by barge and stands in the yard.\n", word(upload))
}

impl Promises {
    pub fn new(path: String) -> Self {
        let (may_hold, may_be_titled, versions) = Default::default();
        let (sent, purged) = Default::default();
        Self { path, id: None, sent, may_hold, may_be_live: false, may_be_gone: true, may_be_titled, versions, purged }
    }

    /// Returns whether the vault acknowledged it. The future may be dropped at any point.
    pub async fn act(&mut self, user: &User, act: Act) -> bool {
        let id = self.id.clone();
        let send = async |method: &str, rest: &str, body: Value| {
            let (status, _) = user.call(&format!("{method} /documents/{}{rest}", id.as_ref()?), body).await;
            (status < 300).then_some(())
        };
        let acknowledged = match act {
            Act::Upload(upload) => self.upload(user, upload).await,
            _ if id.is_none() => None,
            Act::Retitle(number) => {
                let title = format!("Title {number}");
                if !self.may_be_titled.is_empty() {
                    self.may_be_titled.insert(title.clone());
                }
                send("PATCH", "", json!({ "title": title })).await.map(|()| self.may_be_titled = [title].into())
            }
            Act::Restrict(level) => {
                send("PATCH", "", json!({ "access_level": level, "tags": [word(level.into())] })).await
            }
            Act::Reprocess => send("POST", "/reprocess", Value::Null).await,
            Act::Delete => {
                self.may_be_gone = true;
                send("DELETE", "", Value::Null).await.map(|()| self.may_be_live = false)
            }
            Act::Restore => {
                self.may_be_live = true;
                send("POST", "/restore", Value::Null).await.map(|()| self.may_be_gone = false)
            }
            Act::Purge => {
                (self.may_be_gone, self.may_be_titled, self.versions) = (true, BTreeSet::new(), BTreeMap::new());
                send("DELETE", "?purge=true", Value::Null).await.map(|()| {
                    (self.may_be_live, self.may_hold) = (false, BTreeSet::new());
                    self.purged.extend(self.id.take());
                })
            }
        };
        acknowledged.is_some()
    }

    async fn upload(&mut self, user: &User, upload: u32) -> Option<()> {
        self.sent.push(upload);
        self.may_hold.insert(upload);
        self.may_be_live = true;
        let (status, reply) = user.bytes(&format!("POST /documents?path={}", self.path), text(upload)).await;
        let document: Value = serde_json::from_slice(&reply).ok().filter(|_| status == 202)?;
        (self.may_hold, self.may_be_gone, self.id) = ([upload].into(), false, Some(id_of(&document).into()));
        self.versions.insert(document["version"].as_u64().unwrap(), upload);
        Some(())
    }

    /// `live` is the document that the quiet vault lists at this path.
    pub async fn check(&self, vault: &TestVault, live: Option<&Value>) {
        let path = &self.path;
        assert!(if live.is_some() { self.may_be_live } else { self.may_be_gone }, "{path}: {live:?}");
        let held = live.map(|document| {
            let held = self.may_hold.iter().find(|&&upload| document["sha256"] == sha256(text(upload).as_bytes()));
            *held.unwrap_or_else(|| panic!("{path} holds none of {:?}", self.may_hold))
        });
        if let Some(document) = live {
            let title = document["title"].as_str().unwrap_or_default();
            assert!(self.may_be_titled.is_empty() || self.may_be_titled.contains(title), "{path} lost its title");
            assert_eq!(
                (&document["status"], &document["searchable"]),
                (&json!("completed"), &json!(true)),
                "{document}"
            );
        }
        for (version, &upload) in &self.versions {
            let key =
                format!("documents/alpha/{}/{}.original", self.id.as_ref().unwrap(), sha256(text(upload).as_bytes()));
            let bytes = match live {
                Some(document) => {
                    vault.bytes(&format!("GET /documents/{}/file?version={version}", id_of(document)), "").await.1
                }
                None => vault.vault.blobs.require(&key).await.unwrap().into(),
            };
            assert_eq!(bytes, text(upload).as_bytes(), "{path}, version {version}");
        }
        for &upload in &self.sent {
            let found = vault.ok("POST /search", json!({ "query": word(upload), "mode": "keyword" })).await;
            let is_found = found["results"]
                .as_array()
                .unwrap()
                .iter()
                .any(|passage| passage["text"].as_str().unwrap().contains(&word(upload)));
            assert_eq!(is_found, held == Some(upload), "{path}, upload {upload}");
        }
        for id in &self.purged {
            assert_eq!(
                vault.vault.blobs.list(&format!("documents/alpha/{id}/")).await.unwrap(),
                [],
                "{path} was purged"
            );
        }
    }
}
