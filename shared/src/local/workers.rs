//! Does in one process what Lambda's event sources and schedule do on AWS.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::error::Result;
use crate::jobs::{Deadline, Disposition, LOST_AFTER};
use crate::pipeline::{self, Classify, Consumer, EmbedTags, IndexDocument, ProcessDocument};
use crate::store::{Delivery, QueueName};
use crate::vault::Vault;

const CONSUMERS: [&dyn Consumer; 4] = [&ProcessDocument, &Classify, &EmbedTags, &IndexDocument];

/// Short, so that work resumes soon after a crash. It is renewed while the work goes on.
const LEASE: Duration = Duration::from_secs(15);
const RENEWAL_INTERVAL: Duration = Duration::from_secs(5);
/// A function's longest life.
const TIME_FOR_ONE_MESSAGE: Duration = Duration::from_secs(900);
const RECEIVE_WAIT: Duration = Duration::from_secs(1);
const SWEEP_INTERVAL: Duration = Duration::from_secs(120);
const GRACE_WHEN_STOPPING: Duration = Duration::from_secs(10);
/// A long commit is followed by a pause this many times its own length, in which a bulk import gathers a larger one.
const REST_AFTER_COMMIT: u32 = 3;
const MIN_COMMIT_FOR_REST: Duration = Duration::from_millis(100);
const MAX_REST: Duration = Duration::from_secs(1);

pub struct Workers {
    stop: CancellationToken,
    tasks: JoinSet<()>,
}

impl Workers {
    pub fn start(vault: &Arc<Vault>) -> Self {
        let (stop, mut tasks) = (CancellationToken::new(), JoinSet::new());
        for consumer in CONSUMERS {
            tasks.spawn(dispatch(vault.clone(), consumer, stop.clone()));
        }
        let sweeps = stop.clone().run_until_cancelled_owned(sweep_regularly(vault.clone()));
        tasks.spawn(async { sweeps.await.unwrap_or_default() });
        Self { stop, tasks }
    }

    /// Lets the jobs that are under way finish. One that takes too long is taken up again at the next start.
    pub async fn stop(self) {
        self.stop.cancel();
        let _ = tokio::time::timeout(GRACE_WHEN_STOPPING, self.tasks.join_all()).await;
    }
}

/// Handles the messages of these queues one at a time until none is due, and returns how many there were.
pub async fn work_off(vault: &Vault, queues: &[QueueName]) -> Result<usize> {
    let mut handled = 0;
    loop {
        let before = handled;
        for consumer in CONSUMERS.into_iter().filter(|consumer| queues.contains(&consumer.queue())) {
            if let Some(delivery) = vault.queue.receive(consumer.queue(), LEASE, Duration::ZERO).await? {
                handle(vault, consumer, delivery).await;
                handled += 1;
            }
        }
        if handled == before {
            return Ok(handled);
        }
    }
}

fn jobs_at_once(queue: QueueName) -> usize {
    match queue {
        // Enough to keep every core embedding while other jobs wait for the disk.
        QueueName::Process => 2 * std::thread::available_parallelism().map_or(2, usize::from),
        QueueName::Classify => 10,
        _ => 2,
    }
}

async fn dispatch(vault: Arc<Vault>, consumer: &'static dyn Consumer, stop: CancellationToken) {
    let queue = consumer.queue();
    let (slots, mut running) = (Arc::new(Semaphore::new(jobs_at_once(queue))), JoinSet::new());
    while let Some(Ok(slot)) = stop.run_until_cancelled(slots.clone().acquire_owned()).await {
        while running.try_join_next().is_some() {}
        match stop.run_until_cancelled(vault.queue.receive(queue, LEASE, RECEIVE_WAIT)).await {
            Some(Ok(Some(delivery))) => {
                let vault = vault.clone();
                running.spawn(async move {
                    handle(&vault, consumer, delivery).await;
                    drop(slot);
                });
            }
            Some(Err(error)) => {
                tracing::error!(%error, queue = queue.as_str(), "the queue cannot be read");
                tokio::time::sleep(RECEIVE_WAIT).await;
            }
            _ => {}
        }
    }
    while running.join_next().await.is_some() {}
}

async fn handle(vault: &Vault, consumer: &dyn Consumer, Delivery { body, receipt }: Delivery) {
    let queue = consumer.queue();
    let keep_lease = async {
        loop {
            tokio::time::sleep(RENEWAL_INTERVAL).await;
            // If this fails the message is delivered again, which a job is made to bear.
            let _ = vault.queue.hide(queue, &receipt, LEASE).await;
        }
    };
    let started = std::time::Instant::now();
    let disposition = tokio::select! {
        disposition = consumer.consume(vault, &body, Deadline::after(TIME_FOR_ONE_MESSAGE)) => disposition,
        never = keep_lease => never,
    };
    if queue == QueueName::Index && started.elapsed() > MIN_COMMIT_FOR_REST {
        tokio::time::sleep((started.elapsed() * REST_AFTER_COMMIT).min(MAX_REST)).await;
    }
    let settled = match disposition {
        Disposition::Acknowledge => vault.queue.acknowledge(queue, &receipt).await,
        Disposition::RetryAfter(delay) => vault.queue.hide(queue, &receipt, delay).await,
    };
    if let Err(error) = settled {
        tracing::warn!(%error, queue = queue.as_str(), "a message will be delivered again");
    }
}

/// The first sweep takes in all waiting work: the last process may have died between a write and its message.
async fn sweep_regularly(vault: Arc<Vault>) {
    let mut overdue = Duration::ZERO;
    loop {
        if let Err(error) = pipeline::sweep(&vault, overdue).await {
            tracing::error!(%error, "the sweep failed");
        }
        overdue = LOST_AFTER;
        tokio::time::sleep(SWEEP_INTERVAL).await;
    }
}
