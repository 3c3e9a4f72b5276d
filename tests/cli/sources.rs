//! `add URL`, `add --watch` and `queue`.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use axum::response::Html;
use axum::routing::get;

use crate::program::{Program, column};

#[test]
fn a_url_is_added_and_its_queue_is_steered_from_the_terminal() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let site = format!("http://{}", listener.local_addr().unwrap());
    let page = get(async || Html("<p>Advert</p><main>Travel by walrus is refunded.</main>"));
    runtime.spawn(axum::serve(listener, axum::Router::new().route("/travel", page)).into_future());
    let program = Program::new().with("DOCVAULT_FETCH_ALLOW", "127.0.0.1");

    let added = program.json(&["add", &format!("{site}/travel"), "--selector", "main", "--collection", "web"]);
    assert_eq!((column(&added, "collection"), &added[0]["searchable"]), (vec!["web"], &true.into()));
    assert_eq!(program.prints(&["show", column(&added, "id")[0], "--text"]).trim(), "Travel by walrus is refunded.");
    let absent = program.run(&["add", &format!("{site}/absent")]);
    assert!(!absent.status.success() && String::from_utf8_lossy(&absent.stderr).contains("404"));

    let failed = program.json(&["queue", "list", "--status", "failed"]);
    let id = column(&failed, "id")[0];
    program.prints(&["queue", "hold", id]);
    assert_eq!(program.fails(&["queue", "retry", id]), (1, "error: an item that is held cannot be retried\n".into()));
    program.prints(&["queue", "release", id]);
    assert!(String::from_utf8_lossy(&program.run(&["queue", "process"]).stdout).contains("404"));

    program.prints(&["queue", "pause"]);
    program.prints(&["queue", "retry", id]);
    assert_eq!(program.json(&["queue"])["submitted"], 1);
    program.prints(&["queue", "resume"]);
    let jobs = program.json(&["queue", "jobs"]);
    program.prints(&["queue", "discard", column(&jobs, "id")[0], id]);
    assert_eq!(column(&program.json(&["queue", "list"]), "status"), ["completed"]);
}

/// Killed when it is dropped.
struct Watch(Child, Receiver<String>);

impl Watch {
    fn start(program: &Program) -> Self {
        let mut process = program.command(&["add", "--watch", "papers"]).stdout(Stdio::piped()).spawn().unwrap();
        let (lines, (sender, receiver)) = (BufReader::new(process.stdout.take().unwrap()).lines(), channel());
        std::thread::spawn(move || lines.map_while(Result::ok).try_for_each(|line| sender.send(line)));
        Self(process, receiver)
    }

    fn says<const N: usize>(&self, mut expected: [&str; N]) {
        let mut said = [(); N].map(|()| self.1.recv_timeout(Duration::from_secs(60)).unwrap());
        said.sort();
        expected.sort_unstable();
        assert_eq!(said, expected);
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

#[test]
fn a_watched_tree_is_kept_in_step_and_a_file_is_taken_only_when_it_is_written() {
    let program = Program::new();
    program.write("papers/by-hand.txt", "Added apart from the watch.");
    program.prints(&["add", "papers"]);
    std::fs::remove_file(program.path("papers/by-hand.txt")).unwrap();
    for name in ["changed.txt", "deleted.txt", "later.txt", "film.mp4.part"] {
        program.write(&format!("papers/{name}"), "First words.");
    }
    let watch = Watch::start(&program);
    watch.says(["added   papers/changed.txt", "added   papers/deleted.txt", "added   papers/later.txt"]);

    program.write("papers/changed.txt", "Second thoughts.");
    std::fs::remove_file(program.path("papers/deleted.txt")).unwrap();
    program.write("papers/deep/slow.txt", "");
    let mut slow = std::fs::File::create(program.path("papers/deep/slow.txt")).unwrap();
    for _ in 0..35 {
        slow.write_all(b"Drip. ").unwrap();
        std::thread::sleep(Duration::from_millis(100));
    }
    watch.says(["updated papers/changed.txt", "removed papers/deleted.txt", "added   papers/deep/slow.txt"]);
    drop(watch);

    std::fs::remove_file(program.path("papers/later.txt")).unwrap();
    Watch::start(&program).says(["removed papers/later.txt"]);
    let documents = program.json(&["list"]);
    assert_eq!(column(&documents, "name"), ["slow.txt", "changed.txt", "by-hand.txt"]);
    assert_eq!((&documents[0]["version"], &documents[0]["size"]), (&1.into(), &210.into()));
}
