//! The table port on one DynamoDB table, with the string keys `pk` and `sk` and the TTL attribute `expires_at`.

use std::collections::HashMap;
use std::time::Duration;

use async_trait::async_trait;
use aws_config::SdkConfig;
use aws_sdk_dynamodb::Client;
use aws_sdk_dynamodb::error::ProvideErrorMetadata;
use aws_sdk_dynamodb::operation::transact_write_items::TransactWriteItemsError;
use aws_sdk_dynamodb::types::{AttributeValue, Delete, KeysAndAttributes, Put, TransactWriteItem};

use super::fault;
use crate::store::{Expect, Item, Key, Operation, Range, Revision, StoreError, StoreResult, Table, Write};

const MAX_BATCH_KEYS: usize = 100;
const MAX_BATCH_ROUNDS: u32 = 8;
const MAX_PAGE_ITEMS: usize = 10_000;

type Attributes = HashMap<String, AttributeValue>;

pub struct DynamoTable {
    client: Client,
    name: String,
}

/// A write in the parts that both the single and the transactional requests are made of.
struct Request {
    /// The whole item of a put, or the key of a delete.
    attributes: Attributes,
    is_put: bool,
    condition: Option<String>,
    values: Option<Attributes>,
}

impl DynamoTable {
    pub fn new(config: &SdkConfig, name: String) -> Self {
        Self { client: Client::new(config), name }
    }

    async fn get_batch(&self, keys: &[Key], found: &mut Vec<Item>) -> StoreResult<()> {
        let mut wanted: Vec<_> = keys.iter().map(key_attributes).collect();
        for round in 0..MAX_BATCH_ROUNDS {
            let batch = KeysAndAttributes::builder().set_keys(Some(wanted)).consistent_read(true).build();
            let request = self.client.batch_get_item().request_items(&self.name, batch.map_err(StoreError::fault)?);
            let reply = request.send().await.map_err(fault)?;
            for attributes in reply.responses.into_iter().flatten().flat_map(|(_, items)| items) {
                found.push(item(attributes)?);
            }
            wanted = reply.unprocessed_keys.into_iter().flatten().flat_map(|(_, left)| left.keys).collect();
            if wanted.is_empty() {
                return Ok(());
            }
            tokio::time::sleep(Duration::from_millis(fastrand::u64(..25 << round))).await;
        }
        Err(StoreError::Fault("DynamoDB keeps leaving keys unprocessed".into()))
    }

    /// A transaction costs twice as much, so one write goes alone.
    async fn write_one(&self, Request { attributes, is_put, condition, values }: Request) -> StoreResult<()> {
        if is_put {
            let put = self.client.put_item().table_name(&self.name).set_item(Some(attributes));
            let put = put.set_condition_expression(condition).set_expression_attribute_values(values);
            put.send().await.map(drop).map_err(conflict_or_fault)
        } else {
            let delete = self.client.delete_item().table_name(&self.name).set_key(Some(attributes));
            let delete = delete.set_condition_expression(condition).set_expression_attribute_values(values);
            delete.send().await.map(drop).map_err(conflict_or_fault)
        }
    }

    fn transact_item(&self, request: Request) -> StoreResult<TransactWriteItem> {
        let Request { attributes, is_put, condition, values } = request;
        let item = TransactWriteItem::builder();
        let item = if is_put {
            let put = Put::builder().table_name(&self.name).set_item(Some(attributes));
            let put = put.set_condition_expression(condition).set_expression_attribute_values(values);
            item.put(put.build().map_err(StoreError::fault)?)
        } else {
            let delete = Delete::builder().table_name(&self.name).set_key(Some(attributes));
            let delete = delete.set_condition_expression(condition).set_expression_attribute_values(values);
            item.delete(delete.build().map_err(StoreError::fault)?)
        };
        Ok(item.build())
    }
}

#[async_trait]
impl Table for DynamoTable {
    async fn get(&self, key: &Key) -> StoreResult<Option<Item>> {
        let request = self.client.get_item().table_name(&self.name).set_key(Some(key_attributes(key)));
        request.consistent_read(true).send().await.map_err(fault)?.item.map(item).transpose()
    }

    async fn get_many(&self, keys: &[Key]) -> StoreResult<Vec<Item>> {
        let mut found = Vec::new();
        for batch in keys.chunks(MAX_BATCH_KEYS) {
            self.get_batch(batch, &mut found).await?;
        }
        Ok(found)
    }

    async fn range(&self, range: &Range) -> StoreResult<Vec<Item>> {
        let mut query = self.client.query().table_name(&self.name).consistent_read(true);
        query = query.scan_index_forward(!range.descending).expression_attribute_values(":pk", text(&range.partition));
        query = match &range.after {
            None => query.key_condition_expression("pk = :pk"),
            Some(after) => query
                .key_condition_expression(format!("pk = :pk AND sk {} :sk", if range.descending { '<' } else { '>' }))
                .expression_attribute_values(":sk", text(after)),
        };
        let mut found = Vec::new();
        while found.len() < range.limit {
            let wanted = (range.limit - found.len()).min(MAX_PAGE_ITEMS) as i32;
            let page = query.clone().limit(wanted).send().await.map_err(fault)?;
            for attributes in page.items.into_iter().flatten() {
                found.push(item(attributes)?);
            }
            match page.last_evaluated_key {
                Some(last) if !last.is_empty() => query = query.set_exclusive_start_key(Some(last)),
                _ => break,
            }
        }
        Ok(found)
    }

    async fn write(&self, writes: Vec<Write>) -> StoreResult<()> {
        Write::check_limits(&writes)?;
        let mut requests: Vec<_> = writes.into_iter().map(request).collect();
        if requests.len() == 1 {
            return self.write_one(requests.remove(0)).await;
        }
        let items = requests.into_iter().map(|request| self.transact_item(request)).collect::<StoreResult<_>>()?;
        let Err(error) = self.client.transact_write_items().set_transact_items(Some(items)).send().await else {
            return Ok(());
        };
        match error.as_service_error() {
            Some(TransactWriteItemsError::TransactionCanceledException(cancelled))
                if cancelled.cancellation_reasons().iter().any(|reason| is_conflict(reason.code())) =>
            {
                Err(StoreError::Conflict)
            }
            _ => Err(fault(error)),
        }
    }
}

fn request(Write { key, expect, operation }: Write) -> Request {
    let mut attributes = key_attributes(&key);
    let mut values = Attributes::new();
    let mut condition = match expect {
        Expect::Anything => None,
        Expect::Absent => Some("attribute_not_exists(pk)".to_owned()),
        Expect::Revision(expected) => {
            values.insert(":expected".into(), number(expected.0));
            Some("revision = :expected".to_owned())
        }
    };
    let is_put = matches!(operation, Operation::Put { .. });
    if let Operation::Put { revision, data, expires_at } = operation {
        attributes.insert("revision".into(), number(revision.0));
        attributes.insert("data".into(), AttributeValue::S(data));
        attributes.extend(expires_at.map(|at| ("expires_at".into(), number(at.as_second()))));
        // When the SDK repeats a write whose reply was lost, it must not find itself in its own way.
        if let Some(condition) = &mut condition {
            condition.push_str(" OR revision = :own");
            values.insert(":own".into(), number(revision.0));
        }
    }
    Request { attributes, is_put, condition, values: (!values.is_empty()).then_some(values) }
}

fn conflict_or_fault(error: impl ProvideErrorMetadata + std::error::Error) -> StoreError {
    if is_conflict(error.code()) { StoreError::Conflict } else { fault(error) }
}

fn is_conflict(code: Option<&str>) -> bool {
    code.is_some_and(|code| code.starts_with("ConditionalCheckFailed") || code.starts_with("TransactionConflict"))
}

fn key_attributes(key: &Key) -> Attributes {
    HashMap::from([("pk".into(), text(&key.partition)), ("sk".into(), text(&key.sort))])
}

fn item(mut attributes: Attributes) -> StoreResult<Item> {
    let mut take = |name: &str| match attributes.remove(name) {
        Some(AttributeValue::S(value) | AttributeValue::N(value)) => Ok(value),
        _ => Err(StoreError::Damaged(format!("an item lacks its {name}"))),
    };
    let key = Key { partition: take("pk")?, sort: take("sk")? };
    let revision = Revision(take("revision")?.parse().map_err(StoreError::fault)?);
    let expires_at = take("expires_at").ok().and_then(|second| jiff::Timestamp::from_second(second.parse().ok()?).ok());
    Ok(Item { key, revision, data: take("data")?, expires_at })
}

fn text(value: &str) -> AttributeValue {
    AttributeValue::S(value.into())
}

fn number(value: i64) -> AttributeValue {
    AttributeValue::N(value.to_string())
}
