//! Feeds a batch from SQS to a consumer, and reports the messages that have to come back.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use aws_lambda_events::sqs::{SqsBatchResponse, SqsEvent};
use lambda_runtime::{LambdaEvent, service_fn};
use tracing::Instrument;

use super::Error;
use crate::jobs::{Deadline, Disposition};
use crate::pipeline::Consumer;
use crate::vault::Vault;

/// Kept back from the function's time, to record an attempt that ran out of it.
const TIME_TO_REPORT: Duration = Duration::from_secs(3);

pub async fn consume(vault: Arc<Vault>, consumer: impl Consumer) -> Result<(), Error> {
    let handler = service_fn(async |event: LambdaEvent<SqsEvent>| {
        let span = tracing::info_span!("invocation", request_id = event.context.request_id);
        let time = event.context.deadline().duration_since(SystemTime::now()).unwrap_or_default();
        let deadline = Deadline::after(time.saturating_sub(TIME_TO_REPORT));
        Ok::<_, Error>(handle_batch(&vault, &consumer, event.payload, deadline).instrument(span).await)
    });
    lambda_runtime::run(handler).await
}

async fn handle_batch(
    vault: &Vault,
    consumer: &impl Consumer,
    batch: SqsEvent,
    deadline: Deadline,
) -> SqsBatchResponse {
    let (queue, mut response) = (consumer.queue(), SqsBatchResponse::default());
    for (number, message) in batch.records.into_iter().enumerate() {
        // In an ordered queue nothing may overtake a message that failed.
        let is_blocked = queue.is_serial_per_team() && !response.batch_item_failures.is_empty();
        let disposition = if is_blocked || (number > 0 && deadline.is_near()) {
            Disposition::RetryAfter(Duration::ZERO)
        } else {
            consumer.consume(vault, &message.body.unwrap_or_default(), deadline).await
        };
        if let Disposition::RetryAfter(delay) = disposition {
            if let Err(error) = vault.queue.hide(queue, &message.receipt_handle.unwrap_or_default(), delay).await {
                tracing::warn!(%error, "a message will come back only after the queue's own timeout");
            }
            response.add_failure(message.message_id.unwrap_or_default());
        }
    }
    response
}
