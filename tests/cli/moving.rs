//! `export` and `import`, between a folder and a server.

use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::program::{Program, column};
use crate::server::new_key;

/// A vault with two versions of a lease, a menu in the trash and a conversation, exported to `out`.
fn exported() -> (Program, PathBuf) {
    let program = Program::new();
    program.write("menu.txt", "The kitchen serves pea soup.");
    for text in ["A first draft.", "Workshop lease\n\nThe lease ends on 30 April 2027."] {
        program.write("lease: 2024.txt", text);
        program.prints(&["add", "lease: 2024.txt", "menu.txt"]);
    }
    let id = |query| program.json(&["search", query])["results"][0]["document_id"].as_str().unwrap().to_owned();
    program.prints(&["remove", &id("soup")]);
    program.prints(&["ask", "When does the lease end?"]);
    assert_eq!(program.json(&["export", "out"])["documents"], 2);
    let lease = program.path("out/documents").join(id("lease"));
    (program, lease)
}

fn without_times(mut documents: Value) -> Value {
    documents.as_array_mut().unwrap().iter_mut().for_each(|document| document["updated_at"] = Value::Null);
    documents
}

#[test]
fn a_team_moves_to_a_server_and_back_whole() {
    let (first, lease) = exported();
    assert_eq!(fs::read_to_string(lease.join("v1-lease_ 2024.txt")).unwrap(), "A first draft.");
    assert!(fs::read_to_string(lease.join("text.txt")).unwrap().ends_with("30 April 2027."));

    let host = Program::new();
    let (key, server) = (new_key(&host), host.serve());
    let guest = Program::new().with("DOCVAULT_URL", &server.url).with("DOCVAULT_API_KEY", &key);
    guest.prints(&["import", first.path("out").to_str().unwrap()]);
    guest.prints(&["export", "out"]);
    let last = Program::new();
    last.prints(&["import", guest.path("out").to_str().unwrap()]);

    assert_eq!(without_times(last.json(&["list"])), without_times(first.json(&["list"])));
    assert_eq!(column(&last.json(&["search", "lease soup"])["results"], "path"), ["lease: 2024.txt"]);
    last.prints(&["export", "out"]);
    for kind in ["conversations", "exchanges"] {
        let read = |program: &Program| fs::read_to_string(program.path(&format!("out/records/{kind}.jsonl"))).unwrap();
        assert_eq!(read(&last), read(&first));
    }
    let again = last.path("out/documents").join(lease.file_name().unwrap());
    assert_eq!(fs::read_to_string(again.join("v1-lease_ 2024.txt")).unwrap(), "A first draft.");
}

#[test]
fn an_import_that_stopped_at_a_damaged_file_goes_on_once_it_is_mended() {
    let ((first, lease), second) = (exported(), Program::new());
    let (out, original) = (first.path("out"), lease.join("v1-lease_ 2024.txt"));
    let import = ["import", out.to_str().unwrap()];
    fs::write(&original, "A first drift.").unwrap();
    assert!(second.fails(&import).1.contains("v1-lease_ 2024.txt has changed since it was exported"));
    fs::write(&original, "A first draft.").unwrap();
    for _ in 0..2 {
        second.prints(&import);
        assert_eq!(column(&second.json(&["list"]), "path"), ["lease: 2024.txt"]);
    }

    assert!(first.fails(&import).1.contains("import into a new team"));
    assert!(first.fails(&["export", "."]).1.contains("neither empty nor an export"));
    first.write("out/manifest.json", json!({ "format": 2 }).to_string());
    assert!(Program::new().fails(&import).1.contains("upgrade Docvault"));
}
