//! The commands, on a folder.

use crate::program::{Program, column, in_project};

#[test]
fn the_readmes_command_answers_from_the_examples() {
    let cache = in_project("target/models");
    assert!(std::path::Path::new(&cache).is_dir(), "the built-in model is missing: tests/run fetches it");
    let program = Program::new().with("DOCVAULT_EMBED_MODEL", "builtin").with("DOCVAULT_MODEL_CACHE", &cache);
    let answer = program.prints(&["ask", "When does the lease end?", "--add", &in_project("examples")]);
    assert!(
        answer.starts_with("The lease ends on 31 March 2029. [1]\n") && answer.contains("roastery-lease.pdf, page 2"),
        "{answer}"
    );

    let documents = program.json(&["list"]);
    assert_eq!(column(&documents, "state"), ["ready"; 13], "twelve files and one attachment");
    assert!(program.prints(&["ask", "How much did we spend with Boxwood in 2025?"]).contains("4284.00 GBP"));
}

#[test]
fn add_walks_folders_skips_clutter_and_leaves_unchanged_files_alone() {
    let program = Program::new();
    for name in ["papers/a.txt", "papers/deep/b.txt", "papers/.hidden/c.txt", "papers/~$a.docx"] {
        program.write(name, format!("The note called {name}."));
    }
    let first = program.json(&["add", "."]);
    assert_eq!(column(&first, "path"), ["papers/a.txt", "papers/deep/b.txt"]);
    program.write("papers/a.txt", "Changed.");
    let second = program.json(&["add", "papers/a.txt", "papers/deep"]);
    assert_eq!(
        (&second[0]["version"], &second[1]["version"], &second[0]["searchable"]),
        (&2.into(), &1.into(), &true.into())
    );
}

#[test]
fn the_question_may_follow_the_paths_and_a_flag_beats_a_variable() {
    let program = Program::new().with("DOCVAULT_URL", "not even a URL");
    program.write("note.txt", "The ladder is in the shed.");
    assert!(program.prints(&["ask", "--data", "here", "--add", "note.txt", "Where is the ladder?"]).contains("shed"));
}

#[test]
fn namesakes_from_two_folders_are_two_documents() {
    let (program, elsewhere) = (Program::new(), Program::new());
    let files = ["2024/report.txt", "2025/report.txt"].map(|name| {
        elsewhere.write(name, name);
        elsewhere.path(name).to_str().unwrap().to_owned()
    });
    program.prints(&["add", &files[0], &files[1]]);
    assert_eq!(column(&program.json(&["list"]), "name"), ["report.txt"; 2]);
}

#[test]
fn a_document_is_shown_searched_removed_and_restored() {
    let program = Program::new();
    program.write("note.txt", "Ladder rota\n\nThe ladder is in the shed.");
    let added = program.json(&["add", "note.txt"]);
    let id = added[0]["id"].as_str().unwrap();
    assert!(program.prints(&["list"]).lines().nth(1).unwrap().starts_with(id));
    assert!(
        program.prints(&["show", id]).contains("Ladder rota")
            && program.prints(&["search", "shed"]).contains("note.txt, page 1")
    );
    assert_eq!(program.json(&["reprocess", id])["state"], "ready");
    program.prints(&["remove", id]);
    assert_eq!(program.fails(&["show", id]).0, 3);
    program.prints(&["restore", id]);
    assert_eq!(program.prints(&["show", id, "--text"]), "Ladder rota\n\nThe ladder is in the shed.\n");
}

#[test]
fn failures_have_their_exit_code_and_name_their_cause() {
    let program = Program::new();
    program.write("cut.pdf", "%PDF-1.7\n1 0 obj");
    for (args, code, cause) in [
        (&["add", "missing.txt"][..], 1, "missing.txt"),
        (&["extract", "cut.pdf"], 1, "damaged"),
        (&["search", "a", "--kind", "spell"], 2, "kind"),
        (&["list", "--chat-model", "gpt"], 1, "DOCVAULT_CHAT_MODEL"),
        (&["search"], 2, "QUERY"),
        (&["keys", "revoke", "none"], 3, "key"),
    ] {
        let (exited, message) = program.fails(args);
        assert!(exited == code && message.contains(cause), "{args:?}: {exited} {message}");
    }
    assert!(program.prints(&["completions", "bash"]).contains("reprocess"));
}

#[test]
fn a_file_past_the_size_limit_is_refused_unread_and_the_rest_are_added() {
    let program = Program::new();
    program.write("papers/small.txt", "Small.");
    std::fs::File::create(program.path("papers/huge.txt")).unwrap().set_len(251 << 20).unwrap();
    let output = program.run(&["add", "papers"]);
    assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("250 MB"));
    assert_eq!(column(&program.json(&["list"]), "name"), ["small.txt"]);
}

#[test]
fn settings_come_from_the_folder_unless_the_environment_has_them() {
    let program = Program::new();
    program.write("vault/docvault.toml", "\u{FEFF}embed_model = \"nonsense\"\r\nrate_limit = 0\r\n");
    assert!(program.fails(&["list"]).1.contains("DOCVAULT_RATE_LIMIT cannot be \"0\""));
    program.write("vault/docvault.toml", "chat_modle = \"builtin\"");
    assert!(program.fails(&["list"]).1.contains("chat_modle is not a setting"));
}

#[test]
fn words_need_no_quotes_and_an_empty_variable_is_none() {
    let program = Program::new().with("DOCVAULT_TEAM", "");
    program.write("note.txt", "The herons nest in March.");
    program.prints(&["add", "note.txt"]);
    for command in ["ask", "search", "list"] {
        assert!(program.prints(&[command, "herons", "nest"]).contains("note.txt"), "{command}");
    }
}
