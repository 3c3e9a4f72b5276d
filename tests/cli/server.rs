//! `serve`, and the commands as its clients.

use serde_json::{Value, json};

use crate::program::{Program, column};

pub fn new_key(program: &Program) -> String {
    program.prints(&["keys", "create", "--user", "ada@example.com", "--team", "yard"]).trim().into()
}

#[test]
fn commands_work_beside_a_server_and_through_it() {
    let host = Program::new();
    let (key, server) = (new_key(&host), host.serve());
    host.write("local.txt", "The ladder is in the shed.");
    host.prints(&["add", "local.txt"]);

    let guest = Program::new().with("DOCVAULT_URL", &server.url).with("DOCVAULT_API_KEY", &key);
    // Large enough to go by signed upload, and of a type that is not read.
    guest.write("large.mp4", [&b"\0\0\0\x18ftypmp42"[..], &vec![0; 5 << 20]].concat());
    assert_eq!(guest.json(&["add", "large.mp4"])[0]["size"], (5 << 20) + 12);
    assert!(guest.prints(&["ask", "Where is the ladder?"]).starts_with("The ladder is in the shed. [1]"));
    assert_eq!(column(&host.json(&["list"]), "path"), ["large.mp4", "local.txt"]);

    host.prints(&["keys", "revoke", column(&host.json(&["keys", "list"]), "id")[0]]);
    assert_eq!(guest.fails(&["list"]).0, 4);

    let log = std::fs::read_to_string(host.path("server.log")).unwrap();
    assert!(["request_id", "job_id", "document_id"].iter().all(|id| log.contains(id)), "{log}");
    assert!(log.lines().filter(|line| line.contains("answered")).all(|line| line.contains("request_id")), "{log}");
    assert!(!log.contains("ladder") && !log.contains(&key[key.len() - 32..]), "{log}");
}

#[tokio::test]
async fn the_printed_links_sign_in_and_a_foreign_host_is_refused() {
    let program = Program::new();
    let scoped = ["keys", "create", "--user", "ada@example.com", "--scope", "read,chat", "--expires-in", "2"];
    let key = program.json(&scoped);
    assert!(key["scopes"] == json!(["read", "chat"]) && key["expires_at"].is_string(), "{key}");
    let (server, http) = (program.serve(), reqwest::Client::builder().no_proxy().build().unwrap());
    let printed = server.invitation.strip_prefix("Sign in: ").unwrap().to_owned();
    let for_ada = program.prints(&["sign-in", "--user", "ada@example.com"]);
    for (link, email) in [(printed, Value::Null), (for_ada, json!("ada@example.com"))] {
        let code = link.trim().strip_prefix(&format!("{}/app/#code=", server.url)).unwrap();
        let tokens = http.post(format!("{}/auth/token", server.url)).json(&json!({ "code": code })).send().await;
        let tokens: Value = tokens.unwrap().json().await.unwrap();
        let me = http.get(format!("{}/me", server.url)).bearer_auth(tokens["access_token"].as_str().unwrap());
        let me: Value = me.send().await.unwrap().json().await.unwrap();
        assert_eq!((&me["email"], &me["admin"]), (&email, &json!(true)));
        assert!(!std::fs::read_to_string(program.path("server.log")).unwrap().contains(code));
    }
    let foreign = http.get(format!("{}/health", server.url)).header("host", "other.example").send().await;
    assert_eq!(foreign.unwrap().status(), 403);
}
