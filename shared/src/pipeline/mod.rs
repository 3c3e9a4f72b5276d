//! The stages, each the consumer of one queue. A Lambda function runs one of them, and a laptop runs them all.
//!
//! ```text
//! on-upload ─► process-document ─┬─► classify ─► embed-tags
//!                                └─► embed-passages ─► index-document
//! ```

mod attachments;
mod classify;
mod count_topics;
pub mod dead_letters;
mod embed_passages;
mod embed_tags;
mod erase_traces;
mod index_document;
pub mod job_admin;
mod on_upload;
mod process_document;
pub mod reindex;
mod scans;
mod sweep;

use async_trait::async_trait;

pub use self::classify::Classify;
pub use self::embed_tags::EmbedTags;
pub use self::index_document::IndexDocument;
pub use self::on_upload::{OnUpload, take_in_object};
pub use self::process_document::ProcessDocument;
pub use self::scans::read_without_storing;
pub use self::sweep::sweep;
use crate::jobs::{self, Deadline, Disposition, Job, Stage};
use crate::store::{QueueName, decode};
use crate::vault::Vault;

#[async_trait]
pub trait Consumer: Send + Sync {
    fn queue(&self) -> QueueName;

    async fn consume(&self, vault: &Vault, body: &str, deadline: Deadline) -> Disposition;
}

/// Runs the job that a message on `queue` points at.
async fn consume_job(
    vault: &Vault,
    stage: &dyn Stage,
    queue: QueueName,
    body: &str,
    deadline: Deadline,
) -> Disposition {
    match decode::<Job>(body.as_bytes()) {
        Ok(job) if job.action.queue() == queue => jobs::run(vault, stage, &job, deadline).await,
        _ => reject(queue),
    }
}

fn reject(queue: QueueName) -> Disposition {
    tracing::error!(queue = queue.as_str(), "a message cannot be understood, and will become a dead letter");
    Disposition::REJECT
}
