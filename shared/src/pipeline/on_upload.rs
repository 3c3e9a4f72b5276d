//! on-upload: an object in the bucket's inbox becomes a document and a job.

use std::time::{Duration, Instant};

use async_trait::async_trait;
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::{Consumer, reject};
use crate::auth::Caller;
use crate::documents::Document;
use crate::documents::intake::{self, Origin, Placement};
use crate::documents::uploads::ExpectedUpload;
use crate::error::{Error, Result};
use crate::ids::TeamId;
use crate::jobs::{Deadline, Disposition, with_jitter};
use crate::store::{QueueName, Transaction, keys};
use crate::telemetry::{self, Outcome};
use crate::vault::Vault;

const RETRY_DELAY: Duration = Duration::from_secs(30);

pub struct OnUpload;

#[async_trait]
impl Consumer for OnUpload {
    fn queue(&self) -> QueueName {
        QueueName::Uploads
    }

    /// An event that cannot be handled ends as a dead letter, and its file stays in the inbox.
    async fn consume(&self, vault: &Vault, body: &str, _: Deadline) -> Disposition {
        let Some(keys) = created_keys(body) else { return reject(self.queue()) };
        let mut disposition = Disposition::Acknowledge;
        for key in keys {
            let started = Instant::now();
            let outcome = take_in_object(vault, &key).await;
            let verdict = if outcome.is_ok() { Outcome::Done } else { Outcome::Failed };
            telemetry::report_stage("on-upload", verdict, started.elapsed());
            if let Err(error) = outcome {
                tracing::error!(key, %error, "a file in the inbox was not taken in");
                let may_pass = error.category().retry_delay().is_some();
                disposition =
                    if may_pass { Disposition::RetryAfter(with_jitter(RETRY_DELAY)) } else { Disposition::REJECT };
            }
        }
        disposition
    }
}

/// The keys that an S3 notification reports as written. `None` if it is no such notification.
pub(super) fn created_keys(body: &str) -> Option<Vec<String>> {
    let event: Value = serde_json::from_str(body).ok()?;
    if event["Event"] == "s3:TestEvent" {
        return Some(Vec::new());
    }
    let is_creation = |record: &&Value| record["eventName"].as_str().is_some_and(|name| name.contains("ObjectCreated"));
    let key = |record: &Value| {
        let form_encoded = record["s3"]["object"]["key"].as_str()?.replace('+', " ");
        Some(percent_decode_str(&form_encoded).decode_utf8().ok()?.into_owned())
    };
    event["Records"].as_array()?.iter().filter(is_creation).map(key).collect()
}

/// Takes in what is at `key` now. An event is only a hint to look, so neither its order nor its repeats matter.
pub async fn take_in_object(vault: &Vault, key: &str) -> Result<Option<Document>> {
    let Some(place) = key.strip_prefix(keys::INBOX).filter(|_| !key.ends_with('/')) else { return Ok(None) };
    let (team, path) = place.split_once('/').ok_or_else(|| Error::bad_request("the file is in no team's folder"))?;
    let team: TeamId = team.parse()?;
    if let Some(id) = path.strip_prefix(keys::SIGNED_UPLOADS) {
        return take_in_signed_upload(vault, &team, id, key).await;
    }
    let path = path.to_owned().try_into().map_err(Error::bad_request)?;
    let placement = Placement::at(path);
    let (caller, mut taken, mut document) = (Caller::operator(team), None, None);
    // Looking again after each write means that a slow handler of old bytes cannot have the last word.
    while let Some(object) = vault.blobs.head(key).await?.filter(|object| taken.as_ref() != Some(&object.stamp)) {
        intake::check_size(object.size)?;
        let Some(bytes) = vault.blobs.get(key).await? else { break };
        if vault.blobs.head(key).await?.is_some_and(|now| now.stamp == object.stamp) {
            document = Some(intake::add(vault, &caller, &placement, Origin::Inbox(&object), bytes).await?);
            taken = Some(object.stamp);
        }
    }
    Ok(document)
}

/// The link can be used again, so its bytes are read once and kept under a key of their own. Later ones are dropped.
async fn take_in_signed_upload(vault: &Vault, team: &TeamId, id: &str, key: &str) -> Result<Option<Document>> {
    let record = keys::upload(team, id);
    let mut document = None;
    if let Some(expected) = vault.records.get::<ExpectedUpload>(&record).await? {
        let Some(object) = vault.blobs.head(key).await? else { return Ok(None) };
        intake::check_size(object.size)?;
        let bytes = vault.blobs.require(key).await?;
        document = Some(intake::add(vault, &expected.caller(), &expected.placement, Origin::Request, bytes).await?);
        vault.records.commit(Transaction::new().delete(record)).await?;
    }
    vault.blobs.erase(key).await?;
    Ok(document)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn keys_are_form_decoded_and_only_creations_count() {
        let record = |name: &str, key: &str| json!({ "eventName": name, "s3": { "object": { "key": key } } });
        let records = [record("ObjectCreated:Put", "inbox/a/x+%2B+caf%C3%A9.txt"), record("ObjectRemoved:Delete", "b")];
        assert_eq!(created_keys(&json!({ "Records": records }).to_string()).unwrap(), ["inbox/a/x + café.txt"]);
    }

    #[test]
    fn a_test_event_is_understood_and_rubbish_is_not() {
        assert_eq!(created_keys(r#"{"Service":"Amazon S3","Event":"s3:TestEvent"}"#), Some(Vec::new()));
        assert_eq!(created_keys(r#"{"hello":1}"#), None);
    }
}
