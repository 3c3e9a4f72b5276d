use docvault_shared::store::{Expect, Key, Operation, Range, Revision, StoreError, Table, Write};
use futures::future::join_all;

pub async fn holds_for(table: &dyn Table) {
    conditions_are_kept(table).await;
    a_transaction_is_all_or_nothing(table).await;
    a_range_is_ordered_and_whole(table).await;
    what_dynamodb_refuses_is_refused(table).await;
}

fn key(partition: &str, sort: impl ToString) -> Key {
    Key { partition: partition.into(), sort: sort.to_string() }
}

fn put(key: Key, expect: Expect, revision: i64, data: &str) -> Write {
    Write {
        key,
        expect,
        operation: Operation::Put { revision: Revision(revision), data: data.into(), expires_at: None },
    }
}

async fn conflicts(table: &dyn Table, writes: Vec<Write>) -> bool {
    match table.write(writes).await {
        Err(StoreError::Conflict) => true,
        outcome => outcome.map(|()| false).unwrap(),
    }
}

async fn conditions_are_kept(table: &dyn Table) {
    let item = || key("conditions", "item");
    let at = |revision| Expect::Revision(Revision(revision));
    assert!(conflicts(table, vec![put(item(), at(1), 2, "too early")]).await);
    assert!(!conflicts(table, vec![put(item(), Expect::Absent, i64::MAX, "größer")]).await);
    assert!(conflicts(table, vec![put(item(), Expect::Absent, 3, "twice")]).await);
    let stored = table.get(&item()).await.unwrap().unwrap();
    assert_eq!((stored.revision, stored.data.as_str()), (Revision(i64::MAX), "größer"));

    let races =
        join_all((10..16).map(|revision| conflicts(table, vec![put(item(), at(i64::MAX), revision, "x")]))).await;
    assert_eq!(races.iter().filter(|&&lost| !lost).count(), 1);

    let delete = |expect| vec![Write { key: item(), expect, operation: Operation::Delete }];
    assert!(conflicts(table, delete(at(i64::MAX))).await);
    assert!(!conflicts(table, delete(Expect::Anything)).await);
    assert_eq!(table.get(&item()).await.unwrap(), None);
}

async fn a_transaction_is_all_or_nothing(table: &dyn Table) {
    let create = |sort, revision| put(key("transaction", sort), Expect::Absent, revision, "x");
    assert!(!conflicts(table, vec![create("a", 1), create("b", 2)]).await);
    assert!(conflicts(table, vec![create("c", 3), create("b", 4)]).await);
    assert_eq!(table.get(&key("transaction", "c")).await.unwrap(), None);
}

async fn a_range_is_ordered_and_whole(table: &dyn Table) {
    // More than a page of a query and more than a batch of reads.
    let (keys, data): (Vec<_>, _) = ((0..120).map(|n| key("range", format!("{n:03}"))).collect(), "x".repeat(12_000));
    for batch in keys.chunks(60) {
        table.write(batch.iter().map(|key| put(key.clone(), Expect::Anything, 1, &data)).collect()).await.unwrap();
    }
    table.write(vec![put(key("range2", "000"), Expect::Anything, 1, "neighbour")]).await.unwrap();
    let sorts =
        async |range| -> Vec<_> { table.range(&range).await.unwrap().into_iter().map(|i| i.key.sort).collect() };
    assert_eq!(sorts(Range::all("range".into())).await, keys.iter().map(|key| key.sort.clone()).collect::<Vec<_>>());
    assert_eq!(sorts(Range::first(2, "range".into()).after(Some("009".into()))).await, ["010", "011"]);
    assert_eq!(sorts(Range::last(5, "range".into()).after(Some("002".into()))).await, ["001", "000"]);
    assert_eq!(table.get_many(&[&keys[..], &[key("range", "none")]].concat()).await.unwrap().len(), 120);
}

async fn what_dynamodb_refuses_is_refused(table: &dyn Table) {
    let write = |sort: String, size| put(key("limits", sort), Expect::Anything, 1, &"x".repeat(size));
    for writes in [
        vec![write("large".into(), 400 * 1024)],
        vec![write("k".repeat(1_025), 1)],
        vec![write("same".into(), 1), write("same".into(), 1)],
        (0..101).map(|n| write(n.to_string(), 1)).collect(),
    ] {
        assert!(matches!(table.write(writes).await, Err(StoreError::Refused(_))));
    }
    table.write(vec![write("fits".into(), 399 * 1024)]).await.unwrap();
}
