//! The ports' contracts on the laptop's adapters.

use std::time::Duration;

use docvault_shared::Stores;
use docvault_shared::clock::Clock;
use docvault_shared::local::DataFolder;
use docvault_shared::store::{Message, QueueName};

use crate::contracts;

fn stores() -> (tempfile::TempDir, Stores) {
    let folder = tempfile::tempdir().unwrap();
    let stores = DataFolder::new(folder.path().into()).stores(Clock::default()).unwrap();
    (folder, stores)
}

#[tokio::test]
async fn the_folder_keeps_the_contract_and_its_keys_inside() {
    let (_folder, stores) = stores();
    contracts::blobs::holds_for(&*stores.blobs).await;
    for key in ["../outside", "/etc/hosts", "a/../../b"] {
        assert!(stores.blobs.get(key).await.is_err(), "{key}");
    }
}

#[tokio::test]
async fn the_table_keeps_the_contract() {
    let (_folder, stores) = stores();
    contracts::table::holds_for(&*stores.table).await;
}

#[tokio::test]
async fn the_queue_keeps_the_contract() {
    let (_folder, stores) = stores();
    contracts::queue::holds_for(&*stores.queue, async |time| stores.clock.advance(time)).await;
}

#[tokio::test]
async fn one_teams_backlog_does_not_hold_up_another() {
    let (_folder, Stores { queue, .. }) = stores();
    for team in ["busy"; 20].into_iter().chain(["quiet"]) {
        let message = Message {
            queue: QueueName::Process,
            team: team.parse().unwrap(),
            body: team.into(),
            delay: Duration::ZERO,
        };
        queue.send(message).await.unwrap();
    }
    let next =
        async || queue.receive(QueueName::Process, Duration::from_secs(60), Duration::ZERO).await.unwrap().unwrap();
    assert_eq!([next().await.body, next().await.body], ["busy", "quiet"]);
}
