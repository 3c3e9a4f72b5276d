//! Builds every table key and blob key. Each starts with its team, apart from the few records of the whole stack.

use jiff::Timestamp;
use jiff::civil::Date;

use super::Key;
pub use super::table::MAX_SORT_KEY_BYTES;
use crate::ids::{DocumentId, ItemId, KeyId, MessageId, SessionId, ShareId, TeamId, UserId, short_digest};

/// No team can have this name.
const STACK: &str = "!stack";

fn key(partition: String, sort: impl ToString) -> Key {
    Key { partition, sort: sort.to_string() }
}

/// A number as a sort key.
pub fn ordinal(number: u64) -> String {
    format!("{number:012}")
}

/// A partition by the name that it has in an export.
pub fn of_team(team: &TeamId, partition: &str) -> String {
    format!("{team}#{partition}")
}

pub fn import(team: &TeamId) -> Key {
    key(format!("{team}#import"), "state")
}

pub fn teams() -> String {
    format!("{STACK}#teams")
}

pub fn team(team: &TeamId) -> Key {
    key(teams(), team)
}

pub fn model_pace() -> Key {
    key(format!("{STACK}#pace"), "models")
}

pub fn users(team: &TeamId) -> String {
    format!("{team}#users")
}

pub fn user(team: &TeamId, user: &UserId) -> Key {
    key(users(team), user)
}

pub fn sign_in_session(team: &TeamId, id: &str) -> Key {
    key(format!("{team}#sign-ins"), id)
}

pub fn request_pace(team: &TeamId, user: &UserId) -> Key {
    key(format!("{team}#pace"), user)
}

pub fn api_keys(team: &TeamId) -> String {
    format!("{team}#keys")
}

pub fn api_key(team: &TeamId, id: &KeyId) -> Key {
    key(api_keys(team), id)
}

pub fn documents(team: &TeamId) -> String {
    format!("{team}#documents")
}

pub fn document(team: &TeamId, id: &DocumentId) -> Key {
    key(documents(team), id)
}

/// A digest, because a path may be longer than a sort key.
pub fn path(team: &TeamId, collection: Option<&str>, path: &str) -> Key {
    key(format!("{team}#paths"), short_digest(format!("{}\0{path}", collection.unwrap_or_default()).as_bytes()))
}

pub fn versions(team: &TeamId, id: &DocumentId) -> String {
    format!("{team}#versions#{id}")
}

pub fn version(team: &TeamId, id: &DocumentId, version: u32) -> Key {
    key(versions(team, id), ordinal(version.into()))
}

pub fn copies(team: &TeamId, sha256: &str) -> String {
    format!("{team}#copies#{sha256}")
}

pub fn copy(team: &TeamId, sha256: &str, id: &DocumentId) -> Key {
    key(copies(team, sha256), id)
}

pub fn trash(team: &TeamId) -> String {
    format!("{team}#trash")
}

pub fn trashed(team: &TeamId, since: Timestamp, id: &DocumentId) -> Key {
    key(trash(team), format!("{}#{id}", ordinal(since.as_second().unsigned_abs())))
}

pub fn purged_documents(team: &TeamId) -> String {
    format!("{team}#purged")
}

pub fn purged_document(team: &TeamId, id: &DocumentId) -> Key {
    key(purged_documents(team), id)
}

pub fn erasure(team: &TeamId) -> Key {
    key(format!("{team}#erasure"), "conversations")
}

pub fn shares(team: &TeamId, id: &DocumentId) -> String {
    format!("{team}#shares#{id}")
}

pub fn share(team: &TeamId, id: &DocumentId, share: &ShareId) -> Key {
    key(shares(team, id), share)
}

pub fn upload(team: &TeamId, id: &str) -> Key {
    key(format!("{team}#uploads"), id)
}

pub fn jobs(team: &TeamId) -> String {
    format!("{team}#jobs")
}

pub fn job(team: &TeamId, id: &str) -> Key {
    key(jobs(team), id)
}

pub fn index_changes(team: &TeamId) -> String {
    format!("{team}#changes")
}

pub fn index_change(team: &TeamId, id: &DocumentId) -> Key {
    key(index_changes(team), id)
}

pub fn exported_vectors(team: &TeamId, id: &DocumentId) -> Key {
    key(format!("{team}#exported-vectors"), id)
}

pub fn tag_logs(team: &TeamId) -> String {
    format!("{team}#tag-logs")
}

pub fn tag_log_entry(team: &TeamId, model: &str) -> Key {
    key(tag_logs(team), model_name(model))
}

pub fn tag_log(team: &TeamId, model: &str) -> String {
    format!("{team}#tags#{}", model_name(model))
}

pub fn topic_log(team: &TeamId, model: &str) -> String {
    format!("{team}#topic-tags#{}", model_name(model))
}

/// An entry of a log.
pub fn numbered(log: String, number: u64) -> Key {
    key(log, ordinal(number))
}

pub fn topic_notes(team: &TeamId) -> String {
    format!("{team}#topic-notes")
}

pub fn topic_note(team: &TeamId, id: &str) -> Key {
    key(topic_notes(team), id)
}

pub fn topic(team: &TeamId, tag: &str) -> Key {
    key(format!("{team}#topics"), short_digest(tag.as_bytes()))
}

pub fn frequent_topics(team: &TeamId) -> String {
    format!("{team}#frequent-topics")
}

pub fn frequent_topic(team: &TeamId, tag: &str) -> Key {
    key(frequent_topics(team), short_digest(tag.as_bytes()))
}

pub fn credit_terms(team: &TeamId) -> Key {
    key(format!("{team}#credits"), "terms")
}

pub fn accounts(team: &TeamId) -> String {
    format!("{team}#accounts")
}

pub fn account(team: &TeamId, user: &UserId) -> Key {
    key(accounts(team), user)
}

pub fn account_entries(team: &TeamId, user: &UserId) -> String {
    format!("{team}#account-entries#{user}")
}

pub fn account_entry(team: &TeamId, user: &UserId, number: u64) -> Key {
    numbered(account_entries(team, user), number)
}

pub fn charges(team: &TeamId) -> String {
    format!("{team}#charges")
}

pub fn charge(team: &TeamId, id: &str) -> Key {
    key(charges(team), id)
}

pub fn bookings(team: &TeamId) -> String {
    format!("{team}#transactions")
}

pub fn booking(team: &TeamId, position: &str) -> Key {
    key(bookings(team), position)
}

pub fn booking_id(team: &TeamId, id: &str) -> Key {
    key(format!("{team}#transaction-ids"), id)
}

pub fn user_bookings(team: &TeamId, user: &UserId) -> String {
    format!("{team}#transactions#{user}")
}

pub fn user_booking(team: &TeamId, user: &UserId, position: &str) -> Key {
    key(user_bookings(team, user), position)
}

pub fn citation_tallies(team: &TeamId) -> String {
    format!("{team}#citations")
}

pub fn citation_tally(team: &TeamId, day: Date, document: &DocumentId, owner: &UserId) -> Key {
    key(citation_tallies(team), format!("{day}#{document}#{owner}"))
}

pub fn clients(team: &TeamId) -> String {
    format!("{team}#clients")
}

pub fn client(team: &TeamId, id: &str) -> Key {
    key(clients(team), id)
}

pub fn conversations(team: &TeamId, user: &UserId) -> String {
    format!("{team}#conversations#{user}")
}

pub fn conversation(team: &TeamId, user: &UserId, session: &SessionId) -> Key {
    key(conversations(team, user), session)
}

pub fn exchanges(team: &TeamId, user: &UserId, session: &SessionId) -> String {
    format!("{team}#exchanges#{user}#{session}")
}

pub fn exchange(team: &TeamId, user: &UserId, session: &SessionId, id: &str) -> Key {
    key(exchanges(team, user, session), id)
}

/// Sorted by when each is next looked at.
pub fn attached_files(team: &TeamId) -> String {
    format!("{team}#attached")
}

pub fn attached_file(team: &TeamId, due_second: u64, id: &DocumentId) -> Key {
    key(attached_files(team), format!("{}#{id}", ordinal(due_second)))
}

pub fn generations(team: &TeamId, user: &UserId) -> String {
    format!("{team}#generations#{user}")
}

pub fn generation(team: &TeamId, user: &UserId, id: &MessageId) -> Key {
    key(generations(team, user), id)
}

pub fn entry(team: &TeamId, user: &UserId, digest: &str) -> Key {
    key(format!("{team}#entries#{user}"), digest)
}

pub fn interactions(team: &TeamId) -> String {
    format!("{team}#interactions")
}

pub fn interaction(team: &TeamId, message_id: &MessageId) -> Key {
    key(interactions(team), message_id)
}

pub fn team_models(team: &TeamId) -> Key {
    key(format!("{team}#models"), "models")
}

/// What `doctor` writes and deletes, to see that it can.
pub fn probe(team: &TeamId, id: &str) -> Key {
    key(format!("{team}#probes"), id)
}

pub fn probe_blob(team: &TeamId, id: &str) -> String {
    format!("doctor/{team}/{id}")
}

pub fn pause(team: &TeamId) -> Key {
    key(format!("{team}#pause"), "state")
}

pub fn queue_settings(team: &TeamId) -> Key {
    key(format!("{team}#queue-settings"), "settings")
}

pub fn queue_item(team: &TeamId, id: &ItemId) -> Key {
    key(format!("{team}#queue"), id)
}

/// One `order` of the items that have a status, an owner and a collection. `None` stands for any.
pub fn queue_rows(
    team: &TeamId,
    order: &str,
    owner: Option<&UserId>,
    collection: Option<&str>,
    status: &str,
) -> String {
    format!("{team}#queue-{order}#{}#{}#{status}", owner.map_or("*", UserId::as_str), collection_name(collection))
}

pub fn items_of_document(team: &TeamId, id: &DocumentId) -> String {
    format!("{team}#queue-of-document#{id}")
}

pub fn running_items(team: &TeamId) -> String {
    format!("{team}#queue-running")
}

pub fn queue_tallies(team: &TeamId, owner: Option<&UserId>) -> String {
    format!("{team}#queue-tallies#{}", owner.map_or("*", UserId::as_str))
}

pub fn queue_tally(team: &TeamId, owner: Option<&UserId>, collection: Option<&str>, shard: u32) -> Key {
    key(queue_tallies(team, owner), format!("{}#{shard}", collection_name(collection)))
}

pub fn sources(team: &TeamId, url_digest: &str) -> Key {
    key(format!("{team}#sources"), url_digest)
}

fn collection_name(collection: Option<&str>) -> String {
    collection.map_or_else(|| "*".into(), |name| short_digest(name.as_bytes()))
}

pub fn connector(team: &TeamId, service: &str) -> Key {
    key(format!("{team}#connectors"), service)
}

pub fn connector_sync(team: &TeamId, service: &str) -> Key {
    key(format!("{team}#syncs"), service)
}

pub fn connector_marks(team: &TeamId, service: &str) -> String {
    format!("{team}#marks#{service}")
}

pub fn connector_mark(team: &TeamId, service: &str, id: u64) -> Key {
    key(connector_marks(team, service), ordinal(id))
}

/// The content that came with a queue item's request, until it is a document.
pub fn item_blobs(team: &TeamId, id: &ItemId) -> String {
    format!("queue/{team}/{id}/")
}

pub fn item_content(team: &TeamId, id: &ItemId, digest: &str) -> String {
    item_blobs(team, id) + digest
}

/// Files that arrive through the bucket. Nothing else in it triggers work.
pub const INBOX: &str = "inbox/";
/// The folder of a team's inbox that signed uploads land in.
pub const SIGNED_UPLOADS: &str = ".uploads/";

pub fn signed_upload(team: &TeamId, id: &str) -> String {
    format!("{INBOX}{team}/{SIGNED_UPLOADS}{id}")
}

/// The blobs of one document. Each is named by its content, so a job that runs late overwrites nothing that matters.
pub struct DocumentBlobs(String);

impl DocumentBlobs {
    pub fn of(team: &TeamId, id: &DocumentId) -> Self {
        Self(format!("{}{id}/", Self::of_team(team)))
    }

    pub fn of_team(team: &TeamId) -> String {
        format!("documents/{team}/")
    }

    /// `None` if a blob of this key or name is no original.
    pub fn sha256_of_original(key: &str) -> Option<&str> {
        key.rsplit('/').next()?.strip_suffix(".original")
    }

    /// What the SHA-256 of a blob of this name starts with, where the name says so.
    pub fn own_digest(name: &str) -> Option<&str> {
        Self::sha256_of_original(name).or(name.strip_suffix(".reading.json"))
    }

    pub fn prefix(&self) -> &str {
        &self.0
    }

    pub fn original(&self, sha256: &str) -> String {
        format!("{}{sha256}.original", self.0)
    }

    /// What a locked file gave when its password was supplied.
    pub fn unlocked(&self, sha256: &str) -> String {
        format!("{}{sha256}.unlocked.json", self.0)
    }

    pub fn picture(&self, sha256: &str, page: u32, max_side: u32) -> String {
        format!("{}{sha256}.page-{page}.{max_side}.jpg", self.0)
    }

    /// What `reader`, a vision model or OCR, saw on a scanned page.
    pub fn transcript(&self, sha256: &str, page: u32, reader: &str) -> String {
        format!("{}{sha256}.page-{page}.{}.json", self.0, model_name(reader))
    }

    pub fn reading(&self, digest: &str) -> String {
        format!("{}{digest}.reading.json", self.0)
    }

    pub fn vectors(&self, digest: &str, model: &str) -> String {
        format!("{}{digest}.{}.vectors", self.0, model_name(model))
    }

    pub fn partial_vectors(&self, digest: &str, model: &str) -> String {
        self.vectors(digest, model) + ".partial"
    }
}

pub fn index_manifest(team: &TeamId) -> String {
    format!("index/{team}/manifest.json")
}

pub fn index_packs(team: &TeamId) -> String {
    format!("index/{team}/packs/")
}

/// The name of a team's index in a vector store: lower-case letters, digits and hyphens, at most 63.
pub fn vector_index(team: &TeamId, model: &str) -> String {
    format!("{}-{}", short_digest(team.as_str().as_bytes()), model_name(model))
}

pub fn model_name(model: &str) -> String {
    short_digest(model.as_bytes())[..12].to_owned()
}
