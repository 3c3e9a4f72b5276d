//! The ports' contracts on the AWS adapters. `tests/aws/run` starts the emulator and runs these against it.
#![cfg(test)]

mod contracts;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Duration;

use aws_sdk_dynamodb::types::{AttributeDefinition, BillingMode, KeySchemaElement, KeyType, ScalarAttributeType};
use aws_sdk_s3::types::{BucketVersioningStatus, VersioningConfiguration};
use aws_sdk_sqs::types::QueueAttributeName;
use docvault_shared::clock::Clock;
use docvault_shared::ids::random_id;
use docvault_shared::models::{Models, SdkConfig, load_aws_config};
use docvault_shared::sandbox::Sandbox;
use docvault_shared::settings::{Settings, Source};
use docvault_shared::store::aws::{DynamoTable, S3Blobs, S3Vectors, SqsQueue};
use docvault_shared::store::{Blobs, Condition, Download, MAX_RECEIVES, QueueName, StoredVector, VectorStore};
use docvault_shared::{Stores, Vault};
use serde_json::json;

/// The configuration, and a name that nothing has yet.
async fn emulator() -> (SdkConfig, String) {
    let endpoint = std::env::var("AWS_ENDPOINT_URL").unwrap_or_default();
    assert!(endpoint.starts_with("http://127.0.0.1:"), "these tests run only against the emulator: use tests/aws/run");
    (load_aws_config().await, format!("contract-{}", random_id()))
}

fn s3_client(config: &SdkConfig) -> aws_sdk_s3::Client {
    aws_sdk_s3::Client::from_conf(aws_sdk_s3::config::Builder::from(config).force_path_style(true).build())
}

#[tokio::test]
async fn s3() {
    let (config, name) = emulator().await;
    let client = s3_client(&config);
    client.create_bucket().bucket(&name).send().await.unwrap();
    let versioned = VersioningConfiguration::builder().status(BucketVersioningStatus::Enabled).build();
    client.put_bucket_versioning().bucket(&name).versioning_configuration(versioned).send().await.unwrap();
    let blobs = S3Blobs::new(&config, name.clone(), 1 << 20);
    contracts::blobs::holds_for(&blobs).await;

    let erased = client.list_object_versions().bucket(&name).prefix("erase/a/").send().await.unwrap();
    assert!(erased.versions().is_empty() && erased.delete_markers().is_empty());

    let (http, minute, size) = (reqwest::Client::new(), Duration::from_secs(60), 2 << 20);
    let upload = blobs.upload_url("signed/a b", size as u64, minute).await.unwrap();
    http.put(upload.url).body(vec![7; size]).send().await.unwrap().error_for_status().unwrap();
    let download = Download { file_name: "a b.bin".into(), mime_type: "application/octet-stream".into() };
    let url = blobs.download_url("signed/a b", &download, minute).await.unwrap();
    assert_eq!(http.get(url).send().await.unwrap().bytes().await.unwrap().len(), size);
    // It is larger than the budget for the temporary folder, and is held in memory instead.
    assert_eq!(blobs.map("signed/a b").await.unwrap().unwrap().len(), size);
}

async fn new_table(config: &SdkConfig, name: String) -> DynamoTable {
    let mut table = aws_sdk_dynamodb::Client::new(config).create_table().table_name(&name);
    for (attribute, role) in [("pk", KeyType::Hash), ("sk", KeyType::Range)] {
        let definition =
            AttributeDefinition::builder().attribute_name(attribute).attribute_type(ScalarAttributeType::S);
        let key = KeySchemaElement::builder().attribute_name(attribute).key_type(role);
        table = table.attribute_definitions(definition.build().unwrap()).key_schema(key.build().unwrap());
    }
    table.billing_mode(BillingMode::PayPerRequest).send().await.unwrap();
    DynamoTable::new(config, name)
}

#[tokio::test]
async fn dynamodb() {
    let (config, name) = emulator().await;
    contracts::table::holds_for(&new_table(&config, name).await).await;
}

#[tokio::test]
async fn the_ledger_on_dynamodb() {
    let (config, name) = emulator().await;
    s3_client(&config).create_bucket().bucket(&name).send().await.unwrap();
    let stores = Stores {
        table: Arc::new(new_table(&config, name.clone()).await),
        blobs: Arc::new(S3Blobs::new(&config, name, 0)),
        queue: Arc::new(SqsQueue::new(&config, HashMap::new())),
        vectors: None,
        links: None,
        clock: Clock::default(),
    };
    let settings = Settings::read(&Source(&|name| (name == "DOCVAULT_EMBED_MODEL").then(|| "none".into()))).unwrap();
    let models = Models::new(&settings, Some(config)).unwrap();
    contracts::ledger::holds_for(&Vault::new(settings, stores, models, Sandbox::in_process()), 0, 24).await;
}

#[tokio::test]
async fn sqs() {
    let (config, name) = emulator().await;
    let (client, mut urls) = (aws_sdk_sqs::Client::new(&config), HashMap::new());
    for queue in QueueName::ALL {
        let create = |role: &str| match queue.is_serial_per_team() {
            true => client
                .create_queue()
                .queue_name(format!("{name}-{role}.fifo"))
                .attributes(QueueAttributeName::FifoQueue, "true"),
            false => client.create_queue().queue_name(format!("{name}-{role}")),
        };
        let dead = create(&format!("{}-dead", queue.as_str())).send().await.unwrap().queue_url.unwrap();
        let attributes = client.get_queue_attributes().queue_url(dead).attribute_names(QueueAttributeName::QueueArn);
        let arn = &attributes.send().await.unwrap().attributes.unwrap()[&QueueAttributeName::QueueArn];
        let policy = json!({ "deadLetterTargetArn": arn, "maxReceiveCount": MAX_RECEIVES }).to_string();
        let created = create(queue.as_str()).attributes(QueueAttributeName::RedrivePolicy, policy).send().await;
        urls.insert(queue, created.unwrap().queue_url.unwrap());
    }
    contracts::queue::holds_for(&SqsQueue::new(&config, urls), tokio::time::sleep).await;
}

#[tokio::test]
async fn s3_vectors() {
    let (config, name) = emulator().await;
    aws_sdk_s3vectors::Client::new(&config).create_vector_bucket().vector_bucket_name(&name).send().await.unwrap();
    let store = S3Vectors::new(&config, name);
    let nearest = async |conditions: &[Condition]| store.nearest("team", vec![1.0, 0.0], conditions, 2).await.unwrap();
    let keys =
        async |conditions: &[Condition]| nearest(conditions).await.into_iter().map(|(key, _)| key).collect::<Vec<_>>();
    assert!(keys(&[]).await.is_empty());
    store.delete("team", vec!["none".into()]).await.unwrap();

    // More than one request takes, each a little further from the query.
    let vector = |n: i32| StoredVector {
        key: format!("v{n}"),
        values: vec![1.0, n as f32 / 10.0],
        attributes: BTreeMap::from([("level", json!(n)), ("facets", json!(["all", format!("rest-{}", n % 3)]))]),
    };
    store.put("team", (0..600).map(vector).collect()).await.unwrap();
    assert!((nearest(&[]).await[0].1 - 1.0).abs() < 1e-4);
    let filter =
        [Condition::Between("level", 3, 99), Condition::OneOf("facets", vec!["rest-1".into(), "other".into()])];
    assert_eq!(keys(&filter).await, ["v4", "v7"]);
    assert_eq!(
        keys(&[Condition::OneOf("facets", (0..200).map(|n| format!("rest-{n}")).collect())]).await,
        ["v0", "v1"]
    );
    store.delete("team", (0..599).map(|n| format!("v{n}")).collect()).await.unwrap();
    assert_eq!(keys(&[]).await, ["v599"]);
}
