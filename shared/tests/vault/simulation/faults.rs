//! The laptop's stores behind a layer that fails, loses, repeats and delays at random.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use docvault_shared::Stores;
use docvault_shared::store::{
    BlobInfo, Blobs, Delivery, Download, ETag, Item, Key, Message, Queue, QueueName, Range, SignedUpload, StoreError,
    StoreResult, Table, Write,
};
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

/// The faults of one process's life.
pub struct Faults {
    random: Mutex<fastrand::Rng>,
    is_calm: AtomicBool,
    pub injected: AtomicUsize,
    /// From then on, no call of this process returns or takes effect.
    pub death: CancellationToken,
}

struct Faulty<Store: ?Sized>(Arc<Faults>, Arc<Store>);

impl Faults {
    pub fn new(seed: u64) -> Arc<Self> {
        let random = Mutex::new(fastrand::Rng::with_seed(seed));
        Arc::new(Self { random, is_calm: false.into(), injected: 0.into(), death: CancellationToken::new() })
    }

    pub fn calm(&self) {
        self.is_calm.store(true, Ordering::Relaxed);
    }

    pub fn around(self: &Arc<Self>, stores: Stores) -> Stores {
        Stores {
            table: Arc::new(Faulty(self.clone(), stores.table)),
            blobs: Arc::new(Faulty(self.clone(), stores.blobs)),
            queue: Arc::new(Faulty(self.clone(), stores.queue)),
            ..stores
        }
    }

    fn one_in(&self, times: u32) -> bool {
        let strikes = !self.is_calm.load(Ordering::Relaxed) && self.random.lock().u32(..times) == 0;
        self.injected.fetch_add(strikes.into(), Ordering::Relaxed);
        strikes
    }

    async fn pass<T>(&self, call: impl Future<Output = StoreResult<T>>) -> StoreResult<T> {
        self.tempt().await?;
        let outcome = call.await;
        self.tempt().await?;
        outcome
    }

    async fn tempt(&self) -> StoreResult<()> {
        if self.one_in(700) || self.death.is_cancelled() {
            self.death.cancel();
            std::future::pending::<()>().await;
        }
        if self.one_in(120) { Err(StoreError::Fault("an injected fault".into())) } else { Ok(()) }
    }
}

macro_rules! faulty {
    ($port:ident { $(fn $name:ident($($argument:ident: $type:ty),*) -> $result:ty;)* }) => {
        #[async_trait]
        impl $port for Faulty<dyn $port> {
            $(async fn $name(&self, $($argument: $type),*) -> StoreResult<$result> {
                self.0.pass(self.1.$name($($argument),*)).await
            })*
        }
    };
}

faulty!(Table {
    fn get(key: &Key) -> Option<Item>;
    fn get_many(keys: &[Key]) -> Vec<Item>;
    fn range(range: &Range) -> Vec<Item>;
    fn write(writes: Vec<Write>) -> ();
    fn drop_leftovers() -> ();
});

faulty!(Blobs {
    fn get(key: &str) -> Option<Bytes>;
    fn map(key: &str) -> Option<Bytes>;
    fn get_tagged(key: &str) -> Option<(Bytes, ETag)>;
    fn head(key: &str) -> Option<BlobInfo>;
    fn list(prefix: &str) -> Vec<BlobInfo>;
    fn put(key: &str, bytes: Bytes) -> ();
    fn put_if(key: &str, bytes: Bytes, expected: Option<&ETag>) -> ();
    fn delete(key: &str) -> ();
    fn erase(key_or_prefix: &str) -> ();
    fn download_url(key: &str, download: &Download, lifetime: Duration) -> String;
    fn upload_url(key: &str, size: u64, lifetime: Duration) -> SignedUpload;
});

#[async_trait]
impl Queue for Faulty<dyn Queue> {
    async fn send(&self, message: Message) -> StoreResult<()> {
        let Self(faults, queue) = self;
        let (is_dropped, is_repeated) = (faults.one_in(12), faults.one_in(6));
        for _ in 0..usize::from(!is_dropped) + usize::from(is_repeated) {
            // A message that is held back is overtaken by later ones.
            let is_held = !message.queue.is_serial_per_team() && faults.one_in(5);
            let delay = if is_held { message.delay.max(Duration::from_secs(120)) } else { message.delay };
            faults.pass(queue.send(Message { delay, ..message.clone() })).await?;
        }
        Ok(())
    }

    async fn receive(&self, queue: QueueName, lease: Duration, wait: Duration) -> StoreResult<Option<Delivery>> {
        self.0.pass(self.1.receive(queue, lease, wait)).await
    }

    async fn hide(&self, queue: QueueName, receipt: &str, duration: Duration) -> StoreResult<()> {
        self.0.pass(self.1.hide(queue, receipt, duration)).await
    }

    async fn acknowledge(&self, queue: QueueName, receipt: &str) -> StoreResult<()> {
        self.0.pass(self.1.acknowledge(queue, receipt)).await
    }

    async fn dead_letters(&self, queue: QueueName) -> StoreResult<Vec<String>> {
        self.1.dead_letters(queue).await
    }

    async fn delete_dead_letter(&self, queue: QueueName, body: &str) -> StoreResult<()> {
        self.1.delete_dead_letter(queue, body).await
    }
}
