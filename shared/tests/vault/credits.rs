//! The ledger and its routes. Work is settled directly where a test needs to choose its duration.

use std::time::Duration;

use docvault_shared::auth::{self, Caller};
use docvault_shared::credits::{self, Cited, Outcome, Work, WorkKind};
use docvault_shared::documents::repository;
use docvault_shared::ids::random_id;
use serde_json::{Value, json};

use crate::contracts;
use crate::support::{LEASE, MENU, TestVault, User, id_of, strings};

pub async fn caller(vault: &TestVault, user: &User) -> Caller {
    auth::authenticate(&vault.vault, &user.key).await.unwrap()
}

pub async fn cite(vault: &TestVault, document: &Value, weight: u64) -> Cited {
    let (team, id) = ("alpha".parse().unwrap(), id_of(document).parse().unwrap());
    let document = repository::get(&vault.vault, &team, &id).await.unwrap().unwrap().value;
    Cited { document, weight, passages: 1 }
}

/// The team of the worked example in `docs/credits.md`.
struct Workshop {
    vault: TestVault,
    ada: User,
    ben: User,
    lease: Value,
    cited: Vec<Cited>,
}

impl Workshop {
    async fn new() -> Self {
        let vault = TestVault::new().await;
        let member = async |name| vault.user(&format!("{name}@example.com"), "alpha", 5).await;
        let (ada, ben, cy) = (member("ada").await, member("ben").await, member("cy").await);
        let lease = ben.upload("lease.md", LEASE).await;
        let (menu, notes) = (cy.upload("menu.md", MENU).await, ada.upload("notes.txt", "The key is blue.").await);
        vault.settle().await;
        vault.ok("PUT /credits/settings", json!({ "hourly_rate": 36_000 })).await;
        let cited =
            vec![cite(&vault, &menu, 90).await, cite(&vault, &lease, 150).await, cite(&vault, &notes, 60).await];
        Self { vault, ada, ben, lease, cited }
    }

    async fn answer_ada(&self, outcome: Outcome) -> Value {
        let work = Work {
            id: random_id(),
            kind: WorkKind::Answer,
            operation: "chat".into(),
            outcome,
            duration: Duration::from_millis(4_210),
            model: None,
            usage: Default::default(),
            model_cost: 0,
            cited: self.cited.clone(),
        };
        json!(credits::settle(&self.vault.vault, &caller(&self.vault, &self.ada).await, work).await.unwrap())
    }

    async fn grant(&self, request: Value) -> (u16, Value) {
        self.vault.call("POST /credits/grants", request).await
    }
}

fn column(items: &Value, field: &str) -> Value {
    items.as_array().unwrap().iter().map(|item| item[field].clone()).collect()
}

#[tokio::test]
async fn the_worked_example_adds_up() {
    let team = Workshop::new().await;
    team.grant(json!({ "user": "ada@example.com", "amount": 100 })).await;
    let receipt = team.answer_ada(Outcome::Completed).await;
    let figures = ["platform_fee", "roc_credits_distributed", "contributors", "balance_before", "balance_after"];
    assert_eq!(figures.map(|name| receipt[name].as_i64().unwrap()), [43, 20, 2, 100, 57]);
    assert_eq!(column(&receipt["sources"], "roc_earned"), json!([13, 7, 0]));
    assert_eq!(column(&receipt["sources"], "portion"), json!([0.5, 0.3, 0.2]));
    assert_eq!(receipt["sources"][0]["dublin_core"]["dc_title"], "Workshop lease");
    assert_eq!(team.ada.get(&format!("/transactions/{}", receipt["transaction_id"].as_str().unwrap())).await, receipt);

    assert_eq!(column(&team.vault.get("/credits/balances").await["items"], "balance"), json!([57, 13, 7]));
    assert_eq!(column(&team.ada.get("/credits/history").await["items"], "amount"), json!([-43, 100]));
    let board = team.ben.get("/credits/leaderboard").await;
    assert_eq!(strings(&board["contributors"], "name"), ["ben@example.com", "cy@example.com"]);
    assert_eq!(strings(&board["documents"], "path"), ["lease.md", "menu.md"]);
}

#[tokio::test]
async fn a_failure_is_free_and_an_empty_balance_is_refused_only_while_credits_are_on() {
    let team = Workshop::new().await;
    let ada = caller(&team.vault, &team.ada).await;
    let is_admitted = async || credits::require_balance(&team.vault.vault, &ada).await.is_ok();
    assert!(!is_admitted().await);
    team.grant(json!({ "user": "ada@example.com", "amount": 1 })).await;
    assert_eq!(team.answer_ada(Outcome::Failed).await["balance_after"], 1);
    assert!(is_admitted().await);
    assert_eq!(team.answer_ada(Outcome::Cancelled).await["balance_after"], -42);
    assert!(!is_admitted().await);

    assert_eq!(team.vault.ok("PUT /credits/settings", json!({ "hourly_rate": 0 })).await["enabled"], false);
    assert!(is_admitted().await);
    assert_eq!(team.answer_ada(Outcome::Completed).await["platform_fee"], 0);
    assert_eq!(team.ada.get("/credits/leaderboard").await["documents"][0]["citations"], 2);
}

#[tokio::test]
async fn a_grant_is_checked_and_made_once() {
    let team = Workshop::new().await;
    let grant = |amount: i64| json!({ "user": "Ada@example.com", "amount": amount, "id": "march" });
    assert_eq!(team.grant(grant(50)).await, team.grant(grant(50)).await);
    assert_eq!(team.ada.get("/credits").await["balance"], 50);
    assert_eq!(team.grant(grant(51)).await.0, 409);
    assert_eq!([team.grant(grant(0)).await.0, team.grant(grant(i64::MIN)).await.0], [400, 400]);
    assert_eq!(team.grant(json!({ "user": "adda@example.com", "amount": 5 })).await.0, 404);
    assert_eq!(team.ada.call("POST /credits/grants", grant(5)).await.0, 403);
    assert_eq!(team.ada.call("PUT /credits/settings", json!({ "hourly_rate": 0 })).await.0, 403);
    assert_eq!(team.vault.call("PUT /credits/settings", json!({ "contributor_percent": 101 })).await.0, 400);
}

#[tokio::test]
async fn nobody_sees_anothers_transactions_or_a_document_that_is_closed_to_them() {
    let team = Workshop::new().await;
    let route =
        format!("/transactions/{}", team.answer_ada(Outcome::Completed).await["transaction_id"].as_str().unwrap());
    let stranger = team.vault.user("eve@example.com", "beta", 10).await;
    for other in [&team.ben, &stranger] {
        assert_eq!(other.status(&format!("GET {route}")).await, 404);
        assert_eq!(other.get("/transactions").await["items"], json!([]));
    }
    for list in ["/credits", "/credits/history", "/transactions", "/transactions/export"] {
        assert_eq!(team.ben.status(&format!("GET {list}?user=ada@example.com")).await, 403);
    }

    team.vault.edit(&team.lease, json!({ "access_level": 8 })).await;
    let seen = json!([team.ada.get(&route).await, team.ada.get("/credits/leaderboard").await]);
    assert!(!seen.to_string().contains("lease") && !seen.to_string().contains(id_of(&team.lease)), "{seen}");
    assert_eq!(strings(&seen[1]["contributors"], "name"), ["cy@example.com"]);
    assert_eq!(team.vault.get("/credits/leaderboard").await["documents"][0]["path"], "lease.md");
}

#[tokio::test]
async fn lists_are_paged_and_narrowed_and_the_leaderboard_forgets() {
    let team = Workshop::new().await;
    team.answer_ada(Outcome::Completed).await;
    team.vault.wait(31 * 24 * 3_600);
    for amount in 1..=3 {
        team.grant(json!({ "user": "ada@example.com", "amount": amount })).await;
    }
    for (user, list, field) in [
        (&team.ada, "/transactions", "granted"),
        (&*team.vault, "/transactions", "granted"),
        (&team.ada, "/credits/history", "amount"),
    ] {
        let first = user.get(&format!("{list}?limit=2")).await;
        let second = user.get(&format!("{list}?limit=2&cursor={}", first["next_cursor"].as_str().unwrap())).await;
        assert_eq!(column(&first["items"], field), json!([3, 2]));
        assert_eq!((&second["items"][0][field], &second["next_cursor"]), (&json!(1), &Value::Null));
    }
    let kinds = async |query: &str| strings(&team.ada.get(&format!("/transactions?{query}")).await["items"], "kind");
    let day = team.vault.vault.clock.today().yesterday().unwrap().yesterday().unwrap();
    assert_eq!(kinds("kind=answer").await, ["answer"]);
    assert_eq!(kinds(&format!("to={day}")).await, ["answer"]);
    assert_eq!(kinds(&format!("from={day}&to=9999-12-31")).await, ["grant"; 3]);
    assert_eq!(team.ada.status("GET /transactions?cursor=what").await, 400);
    assert_eq!(team.ada.get("/credits/leaderboard").await["documents"], json!([]));
    assert_eq!(team.ada.get("/credits/leaderboard?days=40").await["documents"][0]["earned"], 13);
}

#[tokio::test]
async fn a_spreadsheet_reads_the_export_as_text() {
    let team = Workshop::new().await;
    for note in ["=1+1", " @SUM(A1)", "für März; -2+3", "007", "one, \"two\"\nthree"] {
        team.grant(json!({ "user": "ada@example.com", "amount": -5, "note": note })).await;
    }
    let (_, sheet) = team.vault.bytes("GET /transactions/export", "").await;
    assert!(sheet.starts_with("\u{FEFF}transaction_id,".as_bytes()));
    let rows: Vec<std::collections::HashMap<String, String>> =
        csv::Reader::from_reader(&sheet[..]).deserialize().map(Result::unwrap).collect();
    let rows = json!(rows);
    assert_eq!(strings(&rows, "note"), ["'=1+1", "' @SUM(A1)", "für März;' -2+3", "'007", "one, \"two\"\nthree"]);
    assert_eq!(strings(&rows, "balance_after"), ["-5", "-10", "-15", "-20", "-25"]);
}

#[tokio::test(flavor = "multi_thread")]
async fn concurrent_answers_keep_every_balance_the_sum_of_its_entries() {
    let vault = TestVault::new().await;
    for seed in 0..3 {
        contracts::ledger::holds_for(&vault.vault, seed, 40).await;
    }
}

#[tokio::test]
async fn the_sweep_books_a_charge_that_a_crash_left_behind_and_only_once() {
    let vault = TestVault::new().await;
    vault.ok("PUT /credits/settings", json!({ "hourly_rate": 3_600 })).await;
    let work = Work {
        id: "left".into(),
        kind: WorkKind::Answer,
        operation: "chat".into(),
        outcome: Outcome::Completed,
        duration: Duration::from_secs(7),
        model: None,
        usage: Default::default(),
        model_cost: 0,
        cited: Vec::new(),
    };
    let charge = credits::price(&vault.vault, &caller(&vault, &vault).await, work).await.unwrap();
    for _ in 0..2 {
        vault.vault.records.commit(docvault_shared::store::Transaction::new().put(&charge)).await.unwrap();
        docvault_shared::pipeline::sweep(&vault.vault, Duration::ZERO).await.unwrap();
        assert_eq!(vault.get("/credits").await["balance"], -7);
    }
}
