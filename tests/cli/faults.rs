//! The real server, killed under load, out of room, and asked to stop.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;
use std::time::Duration;

use futures::{StreamExt, stream};
use serde_json::{Value, json};

use crate::program::{Program, Server};
use crate::server::new_key;

struct Caller {
    http: reqwest::Client,
    key: String,
}

fn text(number: usize) -> String {
    format!("Delivery {number}\n\n{}", format!("Crate tag{number}z came by barge. ").repeat(20))
}

impl Caller {
    fn of(program: &Program) -> Self {
        Self { http: reqwest::Client::builder().no_proxy().build().unwrap(), key: new_key(program) }
    }

    async fn post(&self, url: String, body: String) -> reqwest::Result<(u16, Value)> {
        let reply = self.http.post(url).bearer_auth(&self.key).body(body).send().await?;
        Ok((reply.status().as_u16(), serde_json::from_slice(&reply.bytes().await?).unwrap()))
    }

    async fn upload(&self, url: &str, number: usize) -> reqwest::Result<(u16, Value)> {
        self.post(format!("{url}/documents?path={number}.txt"), text(number)).await
    }

    async fn get(&self, server: &Server, route: &str) -> String {
        let reply = self.http.get(format!("{}{route}", server.url)).bearer_auth(&self.key).send().await.unwrap();
        reply.error_for_status().unwrap().text().await.unwrap()
    }

    /// Once a fresh server has caught up, each of these uploads is there byte for byte, and the stores agree.
    async fn finds_after_a_restart(&self, program: &Program, acknowledged: &[(usize, Value)]) {
        let server = program.serve();
        for waited in 0.. {
            if self.get(&server, "/backlog").await == r#"{"documents":0}"# {
                break;
            }
            assert!(waited < 600, "{}", program.prints(&["list"]));
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
        for (number, document) in acknowledged {
            let route = format!("/documents/{}", document["id"].as_str().unwrap());
            assert_eq!(self.get(&server, &format!("{route}/file")).await, text(*number));
            let now: Value = serde_json::from_str(&self.get(&server, &route).await).unwrap();
            assert_eq!((&now["state"], &now["searchable"]), (&json!("ready"), &json!(true)), "{now}");
        }
        for step in [json!({}), json!({ "cursor": {} })] {
            let (_, report) = self.post(format!("{}/repair", server.url), step.to_string()).await.unwrap();
            assert_eq!(report["findings"], json!([]));
        }
    }
}

#[tokio::test]
async fn nothing_that_was_acknowledged_is_lost_to_kills_under_load() {
    let program = Program::new();
    let (caller, mut acknowledged) = (Caller::of(&program), Vec::new());
    for round in 0..4 {
        let server = program.serve();
        let (caller, url) = (&caller, &server.url.clone());
        let upload = async |number| (number, caller.upload(url, number).await.unwrap());
        let mut load = stream::iter(round * 100..).map(upload).buffer_unordered(4);
        for _ in 0..3 + 2 * round {
            let (number, (status, document)) = load.next().await.unwrap();
            assert_eq!(status, 202, "{document}");
            acknowledged.push((number, document));
        }
        // Uploads are still on their way, and jobs half done.
        drop(server);
    }
    caller.finds_after_a_restart(&program, &acknowledged).await;
}

#[cfg(unix)]
#[tokio::test]
async fn without_room_writes_fail_clearly_and_reads_go_on() {
    const ROOM: usize = 600 * 1024;
    let program = Program::new();
    let (caller, server, mut acknowledged) = (Caller::of(&program), program.serve_with_room_for(ROOM), Vec::new());
    let is_clear = |(status, reply): &(u16, Value)| {
        *status == 500 && reply["error"].as_str().unwrap().starts_with("storage failed: ")
    };
    let refusal = caller.post(format!("{}/documents?path=large.txt", server.url), "x".repeat(2 * ROOM)).await.unwrap();
    assert!(is_clear(&refusal), "{refusal:?}");
    for number in 0..=200 {
        match caller.upload(&server.url, number).await.unwrap() {
            (202, document) if number < 200 => acknowledged.push((number, document)),
            refusal if is_clear(&refusal) => break,
            other => panic!("{other:?}"),
        }
    }
    assert_eq!(
        caller.get(&server, &format!("/documents/{}/file", acknowledged[0].1["id"].as_str().unwrap())).await,
        text(0)
    );
    drop(server);
    caller.finds_after_a_restart(&program, &acknowledged).await;
}

#[cfg(unix)]
#[test]
fn sigterm_lets_a_request_that_is_under_way_finish() {
    let program = Program::new();
    let (key, mut server, body) = (new_key(&program), program.serve(), text(1));
    let address = server.url.trim_start_matches("http://").to_owned();
    let mut connection = TcpStream::connect(&address).unwrap();
    let headers =
        format!("Host: {address}\r\nX-API-Key: {key}\r\nExpect: 100-continue\r\nContent-Length: {}", body.len());
    write!(connection, "POST /documents?path=slow.txt HTTP/1.1\r\n{headers}\r\n\r\n").unwrap();
    connection.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();

    assert!(
        Command::new("sh").args(["-c", &format!("kill -TERM {}", server.process.id())]).status().unwrap().success()
    );
    while TcpStream::connect(&address).is_ok() {
        std::thread::sleep(Duration::from_millis(20));
    }
    let mut reply = String::new();
    connection.write_all(body.as_bytes()).unwrap();
    connection.read_to_string(&mut reply).unwrap();
    assert!(reply.starts_with("HTTP/1.1 202"), "{reply}");
    assert!(server.process.wait().unwrap().success());
    assert_eq!(program.json(&["list"])[0]["path"], "slow.txt");
}

#[test]
fn the_doctor_finds_a_lost_index_and_builds_it_anew_when_asked() {
    let program = Program::new();
    program.write("note.txt", "The herons nest in March.");
    program.prints(&["add", "note.txt"]);
    assert!(program.prints(&["doctor"]).contains("agree (documents: 1)"));

    std::fs::remove_dir_all(program.path("vault/blobs/index")).unwrap();
    let damaged = program.run(&["doctor"]);
    assert_eq!(damaged.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&damaged.stderr).contains("doctor --repair"));
    assert_eq!(program.json(&["doctor", "--repair"])["differences"][0]["repaired"], true);
    assert!(program.prints(&["search", "herons"]).contains("note.txt"));
    assert_eq!(program.json(&["doctor"])["differences"], json!([]));
}
