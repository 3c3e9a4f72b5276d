//! The ledger's invariants under concurrent, repeated work, which rest on the table's conditional transactions.

use std::collections::HashMap;
use std::time::Duration;

use docvault_shared::Vault;
use docvault_shared::auth::keys::{self, NewKey};
use docvault_shared::auth::{self, Caller};
use docvault_shared::credits::terms::{self, TermsChange};
use docvault_shared::credits::transactions::{self, Selection};
use docvault_shared::credits::{self, Cited, NewGrant, Outcome, Receipt, Work, WorkKind, accounts, leaderboard};
use docvault_shared::documents::Document;
use docvault_shared::documents::intake::{self, Origin};
use docvault_shared::ids::UserId;
use futures::{StreamExt, stream};
use serde_json::{from_value, json};

const USERS: usize = 4;
const AT_ONCE: usize = 8;

/// Books `count` random answers and grants, each sent up to three times, and checks the books.
pub async fn holds_for(vault: &Vault, seed: u64, count: usize) {
    let (mut random, operator) =
        (fastrand::Rng::with_seed(seed), Caller::operator(format!("s{seed}").parse().unwrap()));
    let change =
        TermsChange { hourly_rate: Some(random.u32(1..1_000_000)), contributor_percent: Some(random.u8(1..=100)) };
    terms::change(vault, &operator, change).await.unwrap();
    let (users, documents) = populate(vault, &operator).await;

    let mut sends = Vec::new();
    for number in 0..count {
        let (user, work) = (&users[random.usize(..USERS)], random_work(&mut random, number, &documents));
        let granted = (random.u8(..5) == 0).then(|| random.i64(1..5_000));
        sends.extend(std::iter::repeat_n((user, work, granted), random.usize(1..=3)));
    }
    let send = async |(user, work, granted): (&Caller, Work, Option<i64>)| match granted {
        Some(amount) => {
            credits::grant(
                vault,
                &operator,
                NewGrant { user: user.user.to_string(), amount, note: None, id: Some(work.id) },
            )
            .await
        }
        None => credits::settle(vault, user, work).await,
    };
    let receipts: Vec<_> = stream::iter(sends).map(send).buffer_unordered(AT_ONCE).map(Result::unwrap).collect().await;

    let booked = check_books(vault, &operator).await;
    assert_eq!(booked.len(), count, "seed {seed}");
    for receipt in receipts {
        let first = booked.iter().find(|booked| booked.transaction_id == receipt.transaction_id);
        assert_eq!(json!(first), json!(receipt), "seed {seed}: a retry gets the first receipt");
    }
}

/// Checks that balances, entries, transactions and the leaderboard all tell one story, and returns the transactions.
pub async fn check_books(vault: &Vault, admin: &Caller) -> Vec<Receipt> {
    let booked = transactions::list(vault, admin, &Selection::default(), 10_000, None).await.unwrap().items;
    let mut expected = HashMap::<&UserId, i64>::new();
    for receipt in &booked {
        let pool = receipt.platform_fee * i64::from(receipt.roc_split_percent) / 100;
        let (own, others): (Vec<_>, Vec<_>) = receipt.sources.iter().partition(|s| s.contributor_id == receipt.user_id);
        let paid: i64 = others.iter().map(|source| source.roc_earned).sum();
        assert_eq!(paid, receipt.roc_credits_distributed);
        assert!(own.iter().all(|source| source.roc_earned == 0), "{receipt:?}");
        assert!(if own.is_empty() && !others.is_empty() { paid == pool } else { paid <= pool }, "{receipt:?}");
        assert!(receipt.outcome != Outcome::Failed || receipt.platform_fee == 0, "{receipt:?}");
        *expected.entry(&receipt.user_id).or_default() += receipt.granted - receipt.platform_fee;
        others.iter().for_each(|source| *expected.entry(&source.contributor_id).or_default() += source.roc_earned);
    }
    for (user, expected) in expected {
        let entries = accounts::history(vault, &admin.team, user, usize::MAX, None).await.unwrap().items;
        let sum = entries.iter().rev().zip(1..).fold(0, |sum, (entry, number)| {
            assert_eq!((entry.number, entry.balance), (number, sum + entry.amount));
            entry.balance
        });
        assert_eq!([sum, accounts::balance(vault, &admin.team, user).await.unwrap()], [expected; 2]);
    }
    let board = json!(leaderboard::rank(vault, admin, 30, usize::MAX).await.unwrap());
    let ranked = board["contributors"].as_array().unwrap().iter().map(|user| user["earned"].as_i64().unwrap());
    let visible = booked.iter().flat_map(|receipt| &receipt.sources).filter(|source| source.document_id.is_some());
    assert_eq!(ranked.sum::<i64>(), visible.map(|source| source.roc_earned).sum::<i64>());
    booked
}

async fn populate(vault: &Vault, operator: &Caller) -> (Vec<Caller>, Vec<Document>) {
    let (mut users, mut documents) = (Vec::new(), Vec::new());
    for number in 0..USERS {
        let request: NewKey = from_value(json!({ "user": format!("user{number}@example.com") })).unwrap();
        let key = keys::create(vault, operator, request).await.unwrap().key;
        users.push(auth::authenticate(vault, &key).await.unwrap());
    }
    for number in 0..USERS + 2 {
        let placement = from_value(json!({ "path": format!("{number}.txt") })).unwrap();
        let added = intake::add(vault, &users[number % USERS], &placement, Origin::Request, "Words.".into());
        documents.push(added.await.unwrap());
    }
    (users, documents)
}

fn random_work(random: &mut fastrand::Rng, number: usize, documents: &[Document]) -> Work {
    let citations = random.usize(..5);
    let cite = |_| Cited {
        document: documents[random.usize(..documents.len())].clone(),
        weight: random.u64(..400),
        passages: 1,
    };
    let cited = (0..citations).map(cite).collect();
    Work {
        id: format!("work-{number}"),
        kind: WorkKind::Answer,
        operation: "chat".into(),
        outcome: [Outcome::Completed, Outcome::Completed, Outcome::Cancelled, Outcome::Failed][random.usize(..4)],
        duration: Duration::from_millis(random.u64(..60_000)),
        model: None,
        usage: Default::default(),
        model_cost: 0,
        cited,
    }
}
