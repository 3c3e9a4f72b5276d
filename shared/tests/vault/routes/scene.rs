//! A team with things to hide, and the people who must not get at them.

use std::collections::HashMap;
use std::time::Duration;

use docvault_shared::store::QueueName;
use serde_json::{Value, json};

use crate::support::{TestVault, User, id_of, invoice, pdf, strings, with};

/// In the document of level 7 and all that is made from it.
pub const SECRETS: [&str; 3] = ["xotic", "987.65", "gaskets cost"];
/// In what its owner asked and queued.
pub const PRIVATE: &str = "wombat";
const QUESTION: &str = "What was the cost of the gaskets?";

pub struct People {
    /// Level 7.
    pub owner: User,
    /// Level 8, and so no admin.
    pub peer: User,
    /// Asked about the document at level 7, and has level 6 now.
    pub lower: User,
    /// An admin of another team, with the owner's mail address and so their user id.
    pub stranger: User,
    pub revoked: User,
    /// An admin's keys, each with every scope but one.
    pub without_scope: HashMap<&'static str, User>,
}

/// What each `$name` of the table stands for.
pub struct Scene(HashMap<&'static str, String>);

impl Scene {
    pub async fn set(vault: &TestVault) -> (Self, People) {
        let people = People::join(vault).await;
        let People { owner, lower, .. } = &people;
        vault.ok("POST /import", json!({ "format": 1, "export_id": "0123456789abcdef" })).await;
        let bill = pdf(&["Quixotic Ltd", "Invoice 7", "Quixotic gaskets cost 987.65 EUR.", "Total: 987.65 EUR"]);
        let secret = owner.upload("quixotic.pdf&collection=quixotic&client=Quixotic&access_level=7", bill).await;
        let open = vault.add("open.txt", invoice("Hale Ltd", 1, "2025-03-04", "12.00 EUR")).await;
        let source = |name: &str, content: &str| json!({ "sourceUrl": format!("https://example.com/{name}"), "sourceDate": "auto", "content": content });
        let known = json!({ "sourceTitle": "Quixotic notes", "addDocs": true, "access_level": 7 });
        vault.source(with(source("known", "Notes."), known)).await;
        let item = owner.submit(source(PRIVATE, PRIVATE), json!({})).await;
        owner.edit(&secret, json!({ "tags": ["quixotic", "gaskets"], "kind": "invoice" })).await;
        vault.edit(&open, json!({ "tags": ["gaskets"] })).await;
        vault.settle().await;

        let ask = async |user: &User, session: &str, message: &str| {
            user.ok("POST /chat", json!({ "message": message, "session_id": session, "stream": false })).await
        };
        for _ in 0..3 {
            ask(owner, "often", "What did the quixotic gaskets cost?").await;
        }
        vault.settle().await;
        let old = ask(lower, "old", QUESTION).await;
        assert!(old["answer"].as_str().unwrap().contains(SECRETS[1]), "{old}");
        let answer = ask(owner, "talk", &format!("What did the gaskets cost, {PRIVATE}?")).await;
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        let lower_id = text(&lower.get("/me").await["user_id"]);
        vault.ok(&format!("PATCH /users/{lower_id}"), json!({ "level": 6 })).await;
        vault.settle().await;

        let (job, letters) = leave_work_undone(vault).await;
        vault.ok("PUT /connectors/fathom", json!({ "webhook_secret": "whsec_c2VjcmV0c2VjcmV0" })).await;
        let exported = vault.get("/export/documents").await;
        let mut parcels = exported["items"].as_array().unwrap().iter().map(|item| &item["parcel"]);
        let parcel = parcels.find(|parcel| parcel["document"]["id"] == open["id"]).unwrap();
        let share = owner.on("POST", &secret, "/share").await;
        let link = text(&answer["sources"][0]["document_url"]);
        let altered = |path: &str| {
            let token = path.rsplit('/').next().unwrap();
            format!("{}AAAA", &token[..token.len() - 4])
        };
        let names = [
            ("secret", id_of(&secret).into()),
            ("open", id_of(&open).into()),
            ("share", id_of(&share).into()),
            ("altered_share", altered(&text(&share["path"]))),
            ("altered_link", altered(&link)),
            ("talk", "talk".into()),
            ("old", "old".into()),
            ("message", text(&answer["message_id"])),
            ("question", QUESTION.into()),
            ("lower", lower_id),
            ("key", id_of(&vault.ok("POST /keys", json!({ "user": "owner@example.com" })).await).into()),
            ("client", id_of(&vault.ok("POST /clients", json!({ "name": "Birch" })).await).into()),
            ("owner", text(&owner.get("/me").await["user_id"])),
            ("item", item),
            ("job", job),
            ("letter", letters[0].clone()),
            ("other_letter", letters[1].clone()),
            ("parcel", parcel.to_string()),
            ("fathom", "fathom".into()),
            ("helpscout", "helpscout".into()),
            ("1", "1".into()),
        ];
        (Self(names.into()), people)
    }

    pub fn fill(&self, text: &str) -> String {
        let value = |name: &regex::Captures| self.0[&name[1]].clone();
        regex::Regex::new(r"\$(\w+)").unwrap().replace_all(text, value).into()
    }

    /// All that the outsiders' requests aim to change.
    pub async fn state(&self, admin: &User, people: &People) -> Vec<Value> {
        let mut state = Vec::new();
        for route in ["/documents/$secret", "/documents/$secret/shares", "/chat", "/manageQueue/items/$item"] {
            state.push(people.owner.get(&self.fill(route)).await);
        }
        for route in ["/users", "/keys", "/clients", "/connectors", "/models/policy", "/manageQueue/dead-letters"] {
            state.push(admin.get(route).await);
        }
        state
    }
}

/// The ids of a waiting job and of two dead letters.
async fn leave_work_undone(vault: &TestVault) -> (String, Vec<String>) {
    vault.upload("a.txt", "Herons wade.").await;
    vault.upload("b.txt", "Ibises too.").await;
    while vault.vault.queue.receive(QueueName::Process, Duration::ZERO, Duration::ZERO).await.unwrap().is_some() {}
    let ids = async |list: &str| strings(&vault.get(&format!("/manageQueue/{list}")).await["items"], "id");
    (ids("jobs").await.remove(0), ids("dead-letters").await)
}

impl People {
    async fn join(vault: &TestVault) -> Self {
        let scopes = ["read", "write", "chat", "admin"];
        let admins_key = async |scopes: Vec<&str>| {
            let created = vault.ok("POST /keys", json!({ "user": "admin@example.com", "scopes": scopes })).await;
            (vault.holder_of(created["key"].as_str().unwrap()), id_of(&created).to_owned())
        };
        let mut without_scope = HashMap::new();
        for lacking in scopes {
            without_scope.insert(lacking, admins_key(scopes.into_iter().filter(|s| *s != lacking).collect()).await.0);
        }
        let (revoked, id) = admins_key(scopes.into()).await;
        vault.ok(&format!("DELETE /keys/{id}"), Value::Null).await;
        Self {
            owner: vault.user("owner@example.com", "alpha", 7).await,
            peer: vault.user("peer@example.com", "alpha", 8).await,
            lower: vault.user("lower@example.com", "alpha", 7).await,
            stranger: vault.user("owner@example.com", "beta", 10).await,
            revoked,
            without_scope,
        }
    }
}
