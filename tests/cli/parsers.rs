//! Reading files with the real child process and the real Tesseract.

use std::time::Duration;

use docvault_shared::extract;
use docvault_shared::sandbox::{Input, Limits, Sandbox};

use crate::program::{BINARY, Program, in_project};

/// The second page of the example lease, as a photo.
fn scan() -> Vec<u8> {
    let lease = std::fs::read(in_project("examples/roastery-lease.pdf")).unwrap();
    extract::render("lease.pdf", &lease.into(), None, &[2], 1_400).unwrap().remove(0)
}

#[test]
fn a_scan_says_how_to_get_it_read_and_is_read_once_tesseract_is_there() {
    let mut program = Program::new().with("PATH", "");
    program.write("scan.jpg", scan());
    let unread = &program.json(&["add", "scan.jpg"])[0];
    assert_eq!((&unread["state"], &unread["unread_pages"][0]), (&"needs_classification".into(), &1.into()));
    assert!(unread["error"]["message"].as_str().unwrap().contains("page 1: install Tesseract"), "{unread}");

    program.environment.pop();
    assert_eq!(program.json(&["reprocess", unread["id"].as_str().unwrap()])["state"], "ready");
    assert!(program.prints(&["ask", "When does the lease end?"]).contains("31 March 2029"));
}

#[test]
fn tesseract_reads_a_photo_that_the_vision_model_refuses() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let refuse = axum::Router::new().fallback(async |_: bytes::Bytes| axum::http::StatusCode::BAD_REQUEST);
    runtime.spawn(axum::serve(listener, refuse).into_future());
    let program = Program::new().with("DOCVAULT_CLASSIFY_MODEL", "openai/blind").with("OPENAI_BASE_URL", &url);
    program.write("scan.jpg", scan());
    let document = &program.json(&["add", "scan.jpg"])[0];
    assert_eq!((&document["state"], &document["searchable"]), (&"needs_classification".into(), &true.into()));
    assert!(program.prints(&["search", "lease"]).contains("scan.jpg"));
}

#[test]
fn a_locked_file_opens_with_its_password_which_is_not_kept() {
    let program = Program::new();
    let locked = &program.json(&["add", &in_project("shared/src/extract/pdf/fixtures/locked.pdf")])[0];
    let id = locked["id"].as_str().unwrap();
    assert_eq!(locked["error"]["category"], "password_required");
    assert!(program.fails(&["reprocess", id, "--password", "guess"]).1.contains("wrong"));
    assert_eq!(program.json(&["reprocess", id, "--password", "lantern"])["searchable"], true);
    assert!(program.prints(&["show", id, "--text"]).contains("Behind the lock"));
    for file in
        walkdir::WalkDir::new(program.path("vault")).into_iter().map(Result::unwrap).filter(|f| f.file_type().is_file())
    {
        assert!(!String::from_utf8_lossy(&std::fs::read(file.path()).unwrap()).contains("lantern"), "{file:?}");
    }
}

#[tokio::test]
async fn a_parser_that_runs_out_of_time_or_memory_costs_only_its_file() {
    let read = async |limits, bytes: Vec<u8>| {
        let input = Input { name: "a.txt".into(), bytes: bytes.into(), password: None };
        Sandbox::of_program(BINARY.into(), limits).read(&input).await
    };
    let small_memory = Limits { memory_bytes: 128 << 20, ..Limits::default() };
    assert_eq!(read(small_memory, "Fine.".into()).await.unwrap().pages[0].text, "Fine.");
    let no_time = Limits { time: Duration::ZERO, ..Limits::default() };
    assert!(read(no_time, b"Slow. ".repeat(1 << 20)).await.unwrap_err().to_string().contains("limit of 0 s"));
    if cfg!(target_os = "linux") {
        assert!(read(small_memory, vec![b'a'; 100 << 20]).await.unwrap_err().to_string().contains("out of memory"));
    }
}
