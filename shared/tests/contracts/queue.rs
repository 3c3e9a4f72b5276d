use std::time::Duration;

use docvault_shared::store::{Delivery, MAX_RECEIVES, Message, Queue, QueueName, StoreError};

const LONG: Duration = Duration::from_secs(600);
const SECOND: Duration = Duration::from_secs(1);

/// `pass` lets that much time go by.
pub async fn holds_for(queue: &dyn Queue, pass: impl AsyncFn(Duration)) {
    let send = async |name, team: &str, body: &str, delay| {
        queue.send(Message { queue: name, team: team.parse().unwrap(), body: body.into(), delay }).await
    };
    let next = async |name, lease| queue.receive(name, lease, Duration::ZERO).await.unwrap();
    let body = |delivery: Option<Delivery>| delivery.map(|delivery| delivery.body);

    // A message waits out its delay, is hidden while leased, comes back after the lease, and goes when acknowledged.
    send(QueueName::Process, "a", "größe 語", 2 * SECOND).await.unwrap();
    assert_eq!(body(next(QueueName::Process, LONG).await), None);
    pass(3 * SECOND).await;
    assert_eq!(body(next(QueueName::Tags, LONG).await), None);
    assert_eq!(body(next(QueueName::Process, 2 * SECOND).await).unwrap(), "größe 語");
    assert_eq!(body(next(QueueName::Process, LONG).await), None);
    pass(3 * SECOND).await;
    let again = next(QueueName::Process, SECOND).await.unwrap();
    queue.acknowledge(QueueName::Process, &again.receipt).await.unwrap();
    pass(2 * SECOND).await;
    assert_eq!(body(next(QueueName::Process, LONG).await), None);

    // One that is never acknowledged becomes a dead letter.
    send(QueueName::Classify, "a", "poison", Duration::ZERO).await.unwrap();
    for _ in 0..MAX_RECEIVES {
        let delivery = next(QueueName::Classify, LONG).await.unwrap();
        queue.hide(QueueName::Classify, &delivery.receipt, Duration::ZERO).await.unwrap();
    }
    assert_eq!(body(next(QueueName::Classify, LONG).await), None);
    assert_eq!(queue.dead_letters(QueueName::Classify).await.unwrap(), ["poison"]);
    queue.delete_dead_letter(QueueName::Classify, "another").await.unwrap();
    assert_eq!(queue.dead_letters(QueueName::Classify).await.unwrap(), ["poison"]);
    queue.delete_dead_letter(QueueName::Classify, "poison").await.unwrap();
    assert_eq!(queue.dead_letters(QueueName::Classify).await.unwrap(), [""; 0]);

    // The index queue hands out one message of a team at a time, and drops no repeats.
    for (team, text) in [("a", "a changed"), ("a", "a changed"), ("b", "b changed")] {
        send(QueueName::Index, team, text, Duration::ZERO).await.unwrap();
    }
    let first = next(QueueName::Index, LONG).await.unwrap();
    assert_eq!((&*first.body, &*body(next(QueueName::Index, LONG).await).unwrap()), ("a changed", "b changed"));
    assert_eq!(body(next(QueueName::Index, LONG).await), None);
    queue.acknowledge(QueueName::Index, &first.receipt).await.unwrap();
    assert_eq!(body(next(QueueName::Index, LONG).await).unwrap(), "a changed");

    for (name, text, delay) in [
        (QueueName::Tags, "x".repeat(1024 * 1024 + 1), Duration::ZERO),
        (QueueName::Tags, "nul\0".into(), Duration::ZERO),
        (QueueName::Tags, "late".into(), 901 * SECOND),
        (QueueName::Index, "delayed".into(), SECOND),
    ] {
        assert!(matches!(send(name, "a", &text, delay).await, Err(StoreError::Refused(_))));
    }
}
