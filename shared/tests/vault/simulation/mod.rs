//! Drives the real routes and stages through random work while stores, queues, models and the process itself fail, and
//! then holds the quiet vault to everything that it acknowledged.
//!
//! `DOCVAULT_SIMULATION_ROUNDS` and `DOCVAULT_SIMULATION_SEED` choose a longer or another run. A seed fixes the requests
//! and the sequence of faults. Which call a fault strikes also depends on timing.

mod faults;
mod promises;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use docvault_shared::local::{DataFolder, work_off};
use docvault_shared::models::Models;
use docvault_shared::sandbox::Sandbox;
use docvault_shared::store::QueueName;
use docvault_shared::{Vault, pipeline};
use futures::future::join_all;
use parking_lot::Mutex;
use serde_json::{Value, json};

use self::faults::Faults;
use self::promises::{Act, Promises, word};
use crate::contracts::ledger::check_books;
use crate::credits::caller;
use crate::repair::findings;
use crate::support::{Reply, TestVault, User};

const PATHS: usize = 12;
const ACTS_PER_ROUND: usize = 4;
const MODELS: [(&str, &str); 2] = [("CLASSIFY_MODEL", "openai/scripted"), ("EMBED_MODEL", "openai/vectors")];

fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(format!("DOCVAULT_SIMULATION_{name}")).map_or(usual, |value| value.parse().unwrap())
}

/// One life of a server on the vault's folder.
struct Process {
    vault: Arc<Vault>,
    faults: Arc<Faults>,
}

impl Process {
    fn start(base: &TestVault, seed: u64) -> Self {
        let (faults, settings) = (Faults::new(seed), base.vault.settings.clone());
        let stores = DataFolder::new(base.folder.path().into()).stores(base.vault.clock.clone()).unwrap();
        let models = Models::new(&settings, None).unwrap();
        Self { vault: Vault::new(settings, faults.around(stores), models, Sandbox::in_process()), faults }
    }
}

fn random_act(random: &mut fastrand::Rng, number: u32) -> Act {
    match random.u8(..20) {
        0..9 => Act::Upload(number),
        9..11 => Act::Retitle(number),
        11..13 => Act::Restrict(random.u8(..8)),
        13 => Act::Reprocess,
        14..17 => Act::Delete,
        17..19 => Act::Restore,
        _ => Act::Purge,
    }
}

fn upset_the_model(base: &TestVault, seed: u64) {
    let random = Mutex::new(fastrand::Rng::with_seed(seed));
    base.model.will(move |_| match random.lock().u8(..12) {
        0 => Reply::Throttled,
        1 => Reply::Rubbish,
        _ => Reply::filed("Delivery note", &["barge", "crates"]),
    });
}

async fn ask(user: &User, upload: u32) -> Option<Value> {
    let question = json!({ "message": format!("Where does the crate {} stand?", word(upload)), "stream": false });
    let (status, answer) = user.call("POST /chat", question).await;
    (status == 200).then(|| answer["message_id"].clone())
}

#[tokio::test]
async fn nothing_acknowledged_is_lost_whatever_fails() {
    let (seed, rounds) = (setting("SEED", 1), setting("ROUNDS", 40));
    let (mut random, base) = (fastrand::Rng::with_seed(seed), TestVault::with(&MODELS).await);
    let reader = base.user("reader@example.com", "alpha", 5).await;
    base.ok("PUT /credits/settings", json!({ "hourly_rate": 3_600_000 })).await;
    base.ok("POST /credits/grants", json!({ "user": "reader@example.com", "amount": 1_000_000_000 })).await;
    upset_the_model(&base, seed);

    let mut paths: Vec<_> = (0..PATHS).map(|number| Promises::new(format!("{number}.txt"))).collect();
    let (acknowledged, answers) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    let (mut process, mut deaths, mut faults, mut number) = (Process::start(&base, random.u64(..)), 0, 0, 100);
    for round in 0..rounds {
        let Process { vault, .. } = &process;
        let (owner, asker) = (base.calling(vault), reader.calling(vault));
        random.shuffle(&mut paths);
        let acts = paths.iter_mut().take(ACTS_PER_ROUND).map(|path| {
            number += 1;
            let (act, owner, acknowledged) = (random_act(&mut random, number), &owner, &acknowledged);
            async move { acknowledged.fetch_add(path.act(owner, act).await.into(), Ordering::Relaxed) }
        });
        let acts = join_all(acts);
        let question = async {
            let answer = ask(&asker, number - 2 * ACTS_PER_ROUND as u32).await;
            answers.lock().extend(answer);
        };
        let sweep = async { round % 8 == 7 && pipeline::sweep(vault, Duration::from_secs(60)).await.is_ok() };
        let workers = join_all([(); 2].map(|()| work_off(vault, &QueueName::ALL)));
        let life = process.faults.death.run_until_cancelled(async { futures::join!(acts, question, workers, sweep) });
        if life.await.is_none() {
            (deaths, faults) = (deaths + 1, faults + process.faults.injected.load(Ordering::Relaxed));
            process = Process::start(&base, random.u64(..));
        }
        base.wait(random.u64(1..40));
    }
    process.faults.calm();
    let (acknowledged, answers) = (acknowledged.into_inner(), answers.into_inner());
    println!(
        "seed {seed}: {acknowledged} changes and {} answers acknowledged, {faults} faults, {deaths} deaths",
        answers.len()
    );
    assert!(deaths > 0 && acknowledged > 0 && !answers.is_empty(), "the run was too short to show anything");

    let live = come_to_rest(&base).await;
    for path in &paths {
        path.check(&base, live.iter().find(|document| document["path"] == path.path)).await;
    }
    // An upload that failed between its bytes and its record leaves those bytes behind.
    let mut problems = findings(&base, false).await;
    problems.retain(|problem| problem != "stray_blobs");
    assert_eq!(problems, [""; 0]);
    let booked = check_books(&base.vault, &caller(&base, &base).await).await;
    for id in answers {
        assert_eq!(booked.iter().filter(|receipt| id == receipt.transaction_id).count(), 1, "answer {id}");
    }
}

/// Lets the vault recover by itself, and then does what its errors ask of a person. Returns its documents.
async fn come_to_rest(base: &TestVault) -> Vec<Value> {
    base.model.always(Reply::filed("Delivery note", &["barge"]));
    let documents = async || base.get("/documents?limit=200").await["items"].as_array().unwrap().clone();
    base.wait(900);
    pipeline::sweep(&base.vault, Duration::ZERO).await.unwrap();
    base.settle().await;
    for document in documents().await {
        assert_ne!(document["status"], "pending", "{document}");
        if document["status"] == "failed" {
            base.on("POST", &document, "/reprocess").await;
        }
    }
    base.settle().await;
    documents().await
}
