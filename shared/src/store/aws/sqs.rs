//! The queue port on SQS: standard queues, and a FIFO queue for the index.

use std::collections::HashMap;
use std::time::Duration;

use async_trait::async_trait;
use aws_config::SdkConfig;
use aws_sdk_sqs::Client;
use aws_sdk_sqs::types::QueueAttributeName;

use super::fault;
use crate::ids::random_id;
use crate::store::{Delivery, Message, Queue, QueueName, StoreError, StoreResult};

const MAX_WAIT: Duration = Duration::from_secs(20);
const MAX_DEAD_LETTERS: usize = 100;

pub struct SqsQueue {
    client: Client,
    urls: HashMap<QueueName, String>,
}

impl SqsQueue {
    pub fn new(config: &SdkConfig, urls: HashMap<QueueName, String>) -> Self {
        Self { client: Client::new(config), urls }
    }

    fn url(&self, queue: QueueName) -> StoreResult<&str> {
        let unknown = || StoreError::Fault(format!("the {} queue has no URL", queue.as_str()));
        self.urls.get(&queue).map(String::as_str).ok_or_else(unknown)
    }

    async fn dead_letter_url(&self, queue: QueueName) -> StoreResult<Option<String>> {
        let request = self.client.get_queue_attributes().queue_url(self.url(queue)?);
        let reply = request.attribute_names(QueueAttributeName::RedrivePolicy).send().await.map_err(fault)?;
        let policy = reply.attributes.and_then(|mut attributes| attributes.remove(&QueueAttributeName::RedrivePolicy));
        let policy: serde_json::Value = serde_json::from_str(&policy.unwrap_or_default()).unwrap_or_default();
        let Some(name) = policy["deadLetterTargetArn"].as_str().and_then(|arn| arn.rsplit(':').next()) else {
            return Ok(None);
        };
        Ok(self.client.get_queue_url().queue_name(name).send().await.map_err(fault)?.queue_url)
    }

    /// SQS has no way to look without taking, so letters are received, and all but the `unwanted` are then let go.
    async fn go_through_dead_letters(&self, queue: QueueName, unwanted: Option<&str>) -> StoreResult<Vec<String>> {
        let Some(url) = self.dead_letter_url(queue).await? else { return Ok(Vec::new()) };
        let mut letters = Vec::new();
        while letters.len() < MAX_DEAD_LETTERS {
            let request = self.client.receive_message().queue_url(&url).max_number_of_messages(10);
            let reply = request.visibility_timeout(20).wait_time_seconds(1).send().await.map_err(fault)?;
            let Some(batch) = reply.messages.filter(|batch| !batch.is_empty()) else { break };
            letters.extend(batch.into_iter().filter_map(|letter| letter.body.zip(letter.receipt_handle)));
        }
        let url = &url;
        let settle = |(body, receipt): (String, String)| async move {
            if unwanted == Some(&body) {
                self.client.delete_message().queue_url(url).receipt_handle(receipt).send().await.map_err(fault)?;
            } else {
                let request = self.client.change_message_visibility().queue_url(url).receipt_handle(receipt);
                request.visibility_timeout(0).send().await.map_err(fault)?;
            }
            Ok(body)
        };
        futures::future::try_join_all(letters.into_iter().map(settle)).await
    }
}

#[async_trait]
impl Queue for SqsQueue {
    async fn send(&self, message: Message) -> StoreResult<()> {
        message.check_limits()?;
        let request = self.client.send_message().queue_url(self.url(message.queue)?);
        let request = request.message_body(message.body).message_group_id(message.team.as_str());
        let request = if message.queue.is_serial_per_team() {
            // Equal bodies are separate calls to action, and SQS would drop the second for five minutes.
            request.message_deduplication_id(random_id())
        } else {
            request.delay_seconds(whole_seconds(message.delay))
        };
        request.send().await.map(drop).map_err(fault)
    }

    async fn receive(&self, queue: QueueName, lease: Duration, wait: Duration) -> StoreResult<Option<Delivery>> {
        let request = self.client.receive_message().queue_url(self.url(queue)?).max_number_of_messages(1);
        let request = request.visibility_timeout(whole_seconds(lease));
        let reply = request.wait_time_seconds(whole_seconds(wait.min(MAX_WAIT))).send().await.map_err(fault)?;
        let message = reply.messages.into_iter().flatten().next();
        Ok(message.and_then(|message| Some(Delivery { body: message.body?, receipt: message.receipt_handle? })))
    }

    async fn hide(&self, queue: QueueName, receipt: &str, duration: Duration) -> StoreResult<()> {
        let request = self.client.change_message_visibility().queue_url(self.url(queue)?).receipt_handle(receipt);
        request.visibility_timeout(whole_seconds(duration)).send().await.map(drop).map_err(fault)
    }

    async fn acknowledge(&self, queue: QueueName, receipt: &str) -> StoreResult<()> {
        let request = self.client.delete_message().queue_url(self.url(queue)?).receipt_handle(receipt);
        request.send().await.map(drop).map_err(fault)
    }

    async fn dead_letters(&self, queue: QueueName) -> StoreResult<Vec<String>> {
        self.go_through_dead_letters(queue, None).await
    }

    async fn delete_dead_letter(&self, queue: QueueName, body: &str) -> StoreResult<()> {
        self.go_through_dead_letters(queue, Some(body)).await.map(drop)
    }
}

/// Rounded up, so that nothing comes back before it is due.
fn whole_seconds(duration: Duration) -> i32 {
    duration.as_secs_f64().ceil() as i32
}
