use bytes::Bytes;
use docvault_shared::store::{Blobs, StoreError};
use futures::future::join_all;

pub async fn holds_for(blobs: &dyn Blobs) {
    what_is_put_comes_back(blobs).await;
    of_conditional_writes_only_one_wins(blobs).await;
    erasing_takes_a_key_or_a_folder_and_no_neighbours(blobs).await;
}

async fn what_is_put_comes_back(blobs: &dyn Blobs) {
    let (key, bytes) = ("plain/a b+ü%.bin", Bytes::from_iter(0..=255));
    assert_eq!(blobs.get(key).await.unwrap(), None);
    assert_eq!(blobs.head(key).await.unwrap(), None);
    assert_eq!(blobs.map(key).await.unwrap(), None);

    blobs.put(key, "first".into()).await.unwrap();
    let first = blobs.head(key).await.unwrap().unwrap();
    blobs.put(key, bytes.clone()).await.unwrap();
    let second = blobs.head(key).await.unwrap().unwrap();
    assert_eq!((second.size, blobs.require(key).await.unwrap()), (256, bytes.clone()));
    assert_ne!(first.stamp, second.stamp);

    let mapped = blobs.map(key).await.unwrap().unwrap();
    blobs.delete(key).await.unwrap();
    blobs.delete(key).await.unwrap();
    assert_eq!((mapped, blobs.get(key).await.unwrap()), (bytes, None));

    blobs.put("plain/empty", Bytes::new()).await.unwrap();
    assert_eq!(blobs.map("plain/empty").await.unwrap(), Some(Bytes::new()));
}

async fn of_conditional_writes_only_one_wins(blobs: &dyn Blobs) {
    let key = "conditional/manifest";
    blobs.put_if(key, "base".into(), None).await.unwrap();
    assert!(matches!(blobs.put_if(key, "again".into(), None).await, Err(StoreError::Conflict)));

    let (_, tag) = blobs.get_tagged(key).await.unwrap().unwrap();
    let outcomes = join_all((0..6).map(|writer| blobs.put_if(key, format!("by {writer}").into(), Some(&tag)))).await;
    let winners: Vec<_> = (0..6).filter(|&writer| !matches!(outcomes[writer], Err(StoreError::Conflict))).collect();
    assert_eq!(winners.len(), 1, "{outcomes:?}");
    assert_eq!(blobs.require(key).await.unwrap(), format!("by {}", winners[0]));
    assert!(matches!(blobs.put_if("conditional/none", "x".into(), Some(&tag)).await, Err(StoreError::Conflict)));
}

async fn erasing_takes_a_key_or_a_folder_and_no_neighbours(blobs: &dyn Blobs) {
    for key in ["erase/a/1", "erase/a/deep/2", "erase/ab/3", "erase/note", "erase/note.bak"] {
        blobs.put(key, "x".into()).await.unwrap();
    }
    blobs.erase("erase/a/").await.unwrap();
    blobs.erase("erase/note").await.unwrap();
    blobs.erase("erase/nothing/").await.unwrap();
    let mut left: Vec<_> = blobs.list("erase/").await.unwrap().into_iter().map(|blob| blob.key).collect();
    left.sort();
    assert_eq!(left, ["erase/ab/3", "erase/note.bak"]);
}
